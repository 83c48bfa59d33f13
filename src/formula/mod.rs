//! The formulas of a case file: parsed, differentiated symbolically, and evaluated at many points
//! at once.

mod derivative;
mod operations;
mod parse;
mod program;
mod tape;
#[cfg(test)]
mod tests;

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use operations::{Binary, Unary};
pub use parse::{Fault, SyntaxError, is_built_in, is_name, names_in, parse, template};
pub use program::{Frame, Program};
use tape::{Id, Node, Tape};

/// A quantity that a formula may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Position(usize),
    Time,
    Density,
    Pressure,
    ShearRate,
    Velocity(usize),
    /// The transported scalar: the density of a single fluid, or the volume fraction of the denser
    /// of two.
    Composition,
    /// The dynamic viscosity `mu`. Like `Fraction`, it is replaced by its formula before
    /// evaluation.
    Viscosity,
    Fraction(usize),
    /// One of the scalars that the case names.
    Scalar(usize),
}

impl Variable {
    pub const NAMED: [(&str, Self); 11] = [
        ("x", Self::Position(0)),
        ("y", Self::Position(1)),
        ("z", Self::Position(2)),
        ("t", Self::Time),
        ("rho", Self::Density),
        ("p", Self::Pressure),
        ("shear_rate", Self::ShearRate),
        ("u", Self::Velocity(0)),
        ("v", Self::Velocity(1)),
        ("w", Self::Velocity(2)),
        ("mu", Self::Viscosity),
    ];
}

/// An expression, stored as a list of operations on earlier results; the last gives the value.
/// Being flat, it needs no recursion, and a common subexpression is stored once.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(Arc<[Node]>);

impl Formula {
    /// `|u|²`
    pub fn speed_squared(components: usize) -> Self {
        (0..components).map(Variable::Velocity).map(|u| Self::from(u) * u).sum()
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.0.last().and_then(Node::as_constant)
    }

    pub fn operations(&self) -> usize {
        self.0.len()
    }

    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.0.iter().filter_map(Node::as_variable)
    }

    /// The indices of the named scalars that it depends on.
    pub fn scalars(&self) -> impl Iterator<Item = usize> {
        self.variables().filter_map(|variable| match variable {
            Variable::Scalar(index) => Some(index),
            _ => None,
        })
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.variables().any(|used| used == variable)
    }

    pub fn substitute(&self, variable: Variable, replacement: &Self) -> Self {
        let mut tape = Tape::default();
        let replacement = tape.append(replacement);
        let root = tape.append_replacing(self, Some((variable, replacement)));
        tape.finish(root)
    }

    /// The difference of the two sides of each `<`, `<=`, `>` or `>=` in the formula.
    pub fn compared_differences(&self) -> impl Iterator<Item = Self> {
        let part = |last: Id| Self(self.0[..=last].into());
        self.0.iter().filter_map(move |node| match *node {
            Node::Binary(Binary::Less | Binary::LessOrEqual, a, b) => Some(part(b) - part(a)),
            _ => None,
        })
    }

    pub fn sqrt(&self) -> Self {
        self.unary(Unary::Sqrt)
    }

    fn unary(&self, operation: Unary) -> Self {
        let mut tape = Tape::default();
        let operand = tape.append(self);
        let root = tape.unary(operation, operand);
        tape.finish(root)
    }

    fn binary(&self, operation: Binary, right: &Self) -> Self {
        let mut tape = Tape::default();
        let (left, right) = (tape.append(self), tape.append(right));
        let root = tape.binary(operation, left, right);
        tape.finish(root)
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self(Arc::new([Node::constant(value)]))
    }
}

impl From<Variable> for Formula {
    fn from(variable: Variable) -> Self {
        Self(Arc::new([Node::Variable(variable)]))
    }
}

impl From<&Formula> for Formula {
    fn from(formula: &Formula) -> Self {
        formula.clone()
    }
}

macro_rules! operators {
    ($($trait:ident :: $method:ident => $operation:ident),*) => {$(
        impl<Right: Into<Formula>> $trait<Right> for &Formula {
            type Output = Formula;

            fn $method(self, right: Right) -> Formula {
                self.binary(Binary::$operation, &right.into())
            }
        }

        impl<Right: Into<Formula>> $trait<Right> for Formula {
            type Output = Formula;

            fn $method(self, right: Right) -> Formula {
                self.binary(Binary::$operation, &right.into())
            }
        }
    )*};
}

operators!(Add::add => Add, Sub::sub => Subtract, Mul::mul => Multiply, Div::div => Divide);

impl Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Unary::Negate)
    }
}

impl std::iter::Sum for Formula {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::from(0.0), |sum, term| sum + term)
    }
}
