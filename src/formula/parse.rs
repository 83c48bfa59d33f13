//! Parses text into a [`Formula`], by recursive descent. From the loosest binding to the tightest:
//! a comparison, `+ -`, `* /`, a sign, `^`. So `-x^2` is `-(x^2)`, and `2^3^2` is `2^9`.

use std::ops::Range;

use super::operations::{Binary, Unary};
use super::tape::{Id, Node, Tape};
use super::{Formula, Variable};

/// The deepest nesting of brackets, signs and powers. The limit prevents a stack overflow.
const MAX_NESTING: usize = 100;
/// The most distinct operations in one formula, with its definitions expanded.
const MAX_OPERATIONS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub struct SyntaxError {
    /// The offending bytes of the formula's text.
    pub span: Range<usize>,
    pub fault: Fault,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    UnknownName { name: String, built_in: Vec<&'static str> },
    UnknownFunction { name: String, built_in: Vec<&'static str> },
    Malformed(String),
}

#[derive(Clone, Copy)]
enum Function {
    One(Unary),
    Two(Binary),
    /// A function of two or more arguments, such as `min`, applied pairwise from the left.
    Fold(Binary),
    If,
    Clamp,
}

const PI: [&str; 2] = ["pi", "π"];

const FUNCTIONS: [(&str, Function); 24] = [
    ("abs", Function::One(Unary::Abs)),
    ("sqrt", Function::One(Unary::Sqrt)),
    ("exp", Function::One(Unary::Exp)),
    ("expm1", Function::One(Unary::Expm1)),
    ("log", Function::One(Unary::Log)),
    ("sin", Function::One(Unary::Sin)),
    ("cos", Function::One(Unary::Cos)),
    ("tan", Function::One(Unary::Tan)),
    ("asin", Function::One(Unary::Asin)),
    ("acos", Function::One(Unary::Acos)),
    ("atan", Function::One(Unary::Atan)),
    ("sinh", Function::One(Unary::Sinh)),
    ("cosh", Function::One(Unary::Cosh)),
    ("tanh", Function::One(Unary::Tanh)),
    ("asinh", Function::One(Unary::Asinh)),
    ("acosh", Function::One(Unary::Acosh)),
    ("atanh", Function::One(Unary::Atanh)),
    ("erf", Function::One(Unary::Erf)),
    ("atan2", Function::Two(Binary::Atan2)),
    ("min", Function::Fold(Binary::Min)),
    ("max", Function::Fold(Binary::Max)),
    ("hypot", Function::Fold(Binary::Hypot)),
    ("if", Function::If),
    ("clamp", Function::Clamp),
];

/// Operators and punctuation, longest first, so that `**` is not read as two products.
const SYMBOLS: [&str; 15] =
    ["**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "(", ")", ","];

/// Typographic signs, as pasted from a paper, with the operators that they stand for.
const PRINTED: [(char, &str); 10] = [
    ('−', "-"),
    ('–', "-"),
    ('×', "*"),
    ('·', "*"),
    ('⋅', "*"),
    ('∗', "*"),
    ('÷', "/"),
    ('≤', "<="),
    ('≥', ">="),
    ('≠', "!="),
];

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'a str),
    End,
}

/// Parses a user's formula. `defined` looks up the user's own names, which shadow built-in ones.
pub fn parse(
    text: &str,
    defined: &dyn Fn(&str) -> Option<Formula>,
) -> Result<Formula, SyntaxError> {
    parse_up_to(MAX_OPERATIONS, text, defined)
}

/// Parses a formula written in this crate, substituting `parts` for its names. Panics if the text
/// is malformed.
pub fn template(text: &str, parts: &[(&str, Formula)]) -> Formula {
    let defined = |name: &str| parts.iter().find(|part| part.0 == name).map(|part| part.1.clone());
    parse_up_to(usize::MAX, text, &defined).expect("the program's own formulas are well formed")
}

fn parse_up_to(
    max_operations: usize,
    text: &str,
    defined: &dyn Fn(&str) -> Option<Formula>,
) -> Result<Formula, SyntaxError> {
    let (tokens, tape) = (tokens(text)?, Tape::default());
    let mut parser = Parser { tokens, next: 0, depth: 0, max_operations, tape, defined };
    let root = parser.comparison()?;
    match parser.peek() {
        Token::End => Ok(parser.tape.finish(root)),
        Token::Symbol(")") => Err(parser.error("this bracket closes nothing")),
        Token::Symbol(",") => {
            Err(parser.error("unexpected comma; decimals take a point, as in 0.5"))
        }
        _ => Err(parser.error("expected an operator here; a product needs its `*`")),
    }
}

/// The names that `text` uses as values, whether or not it is well formed.
pub fn names_in(text: &str) -> Vec<&str> {
    let tokens = tokens(text).unwrap_or_default();
    let value_name = |pair: &[_]| match pair {
        [(Token::Name(name), _), (next, _)] if *next != Token::Symbol("(") => Some(*name),
        _ => None,
    };
    tokens.windows(2).filter_map(value_name).collect()
}

pub fn is_name(text: &str) -> bool {
    !text.is_empty() && name_length(text) == text.len()
}

/// Whether a name is that of a variable, a constant or a function that every formula knows.
pub fn is_built_in(name: &str) -> bool {
    let variables = Variable::NAMED.iter().map(|known| known.0);
    variables.chain(PI).chain(FUNCTIONS.iter().map(|known| known.0)).any(|known| known == name)
}

fn name_length(text: &str) -> usize {
    if text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
    } else {
        0
    }
}

fn number_length(text: &str) -> usize {
    let digits = |text: &str, point: bool| {
        text.find(|c: char| !(c.is_ascii_digit() || point && c == '.')).unwrap_or(text.len())
    };
    let mantissa = digits(text, true);
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']).filter(|_| mantissa > 0) else {
        return mantissa;
    };
    let exponent = exponent.strip_prefix(['+', '-', '−', '–']).unwrap_or(exponent);
    match digits(exponent, false) {
        0 => mantissa,
        count => text.len() - exponent.len() + count,
    }
}

fn malformed(span: Range<usize>, message: impl Into<String>) -> SyntaxError {
    SyntaxError { span, fault: Fault::Malformed(message.into()) }
}

fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) = if let length @ 1.. = number_length(rest) {
            let invalid = |_| malformed(start..start + length, "this is not a number");
            (
                Token::Number(rest[..length].replace(['−', '–'], "-").parse().map_err(invalid)?),
                length,
            )
        } else if let length @ 1.. = name_length(rest) {
            (Token::Name(&rest[..length]), length)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else if let Some((_, symbol)) = PRINTED.iter().find(|sign| sign.0 == first) {
            (Token::Symbol(symbol), first.len_utf8())
        } else {
            let hint = if first == '=' { "; compare with `==`" } else { "" };
            let message = format!("`{first}` has no meaning in a formula{hint}");
            return Err(malformed(start..start + first.len_utf8(), message));
        };
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    depth: usize,
    max_operations: usize,
    tape: Tape,
    defined: &'a dyn Fn(&str) -> Option<Formula>,
}

type Parsed = Result<Id, SyntaxError>;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn error(&self, message: impl Into<String>) -> SyntaxError {
        malformed(self.span(), message)
    }

    fn take(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        let found = symbols.iter().find(|symbol| self.peek() == Token::Symbol(symbol))?;
        self.next += 1;
        Some(found)
    }

    fn close_bracket(&mut self) -> Result<(), SyntaxError> {
        self.take(&[")"]).map(drop).ok_or_else(|| self.error("expected an operator or `)` here"))
    }

    fn comparison(&mut self) -> Parsed {
        const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
        let left = self.sum()?;
        let Some(symbol) = self.take(&COMPARISONS) else { return Ok(left) };
        let right = self.sum()?;
        if COMPARISONS.iter().any(|symbol| self.peek() == Token::Symbol(symbol)) {
            return Err(self.error("comparisons do not chain; write (a < b)*(b < c)"));
        }
        Ok(match symbol {
            "<" => self.tape.binary(Binary::Less, left, right),
            ">" => self.tape.binary(Binary::Less, right, left),
            "<=" => self.tape.binary(Binary::LessOrEqual, left, right),
            ">=" => self.tape.binary(Binary::LessOrEqual, right, left),
            "==" => self.tape.binary(Binary::Equal, left, right),
            _ => self.tape.binary(Binary::NotEqual, left, right),
        })
    }

    fn sum(&mut self) -> Parsed {
        let mut sum = self.product()?;
        while let Some(symbol) = self.take(&["+", "-"]) {
            let operation = if symbol == "+" { Binary::Add } else { Binary::Subtract };
            let term = self.product()?;
            sum = self.tape.binary(operation, sum, term);
        }
        Ok(sum)
    }

    fn product(&mut self) -> Parsed {
        let mut product = self.signed()?;
        while let Some(symbol) = self.take(&["*", "/"]) {
            let operation = if symbol == "*" { Binary::Multiply } else { Binary::Divide };
            let factor = self.signed()?;
            product = self.tape.binary(operation, product, factor);
        }
        Ok(product)
    }

    /// Parses an operand with any signs before it. Every recursion passes through here, so this
    /// enforces the limits on nesting and size.
    fn signed(&mut self) -> Parsed {
        if self.depth == MAX_NESTING {
            return Err(self.error(format!("nested more than {MAX_NESTING} deep")));
        }
        if self.tape.nodes().len() > self.max_operations {
            return Err(self.error(format!("more than {MAX_OPERATIONS} operations")));
        }
        self.depth += 1;
        let value = match self.take(&["+", "-"]) {
            Some("-") => self.signed().map(|value| self.tape.unary(Unary::Negate, value)),
            Some(_) => self.signed(),
            None => self.power(),
        };
        self.depth -= 1;
        value
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if self.take(&["^", "**"]).is_none() {
            return Ok(base);
        }
        let exponent = self.signed()?;
        Ok(self.tape.binary(Binary::Power, base, exponent))
    }

    fn atom(&mut self) -> Parsed {
        let (token, span) = (self.peek(), self.span());
        if self.take(&["("]).is_some() {
            let inner = self.comparison()?;
            return self.close_bracket().map(|()| inner);
        }
        match token {
            Token::Number(value) => {
                self.next += 1;
                Ok(self.tape.constant(value))
            }
            Token::Name(name) => {
                self.next += 1;
                match self.take(&["("]) {
                    Some(_) => self.call(name, span),
                    None => self.name(name, span),
                }
            }
            _ => Err(self.error("expected a number, a name or `(` here")),
        }
    }

    fn name(&mut self, name: &str, span: Range<usize>) -> Parsed {
        if let Some(formula) = (self.defined)(name) {
            Ok(self.tape.append(&formula))
        } else if let Some((_, variable)) = Variable::NAMED.iter().find(|known| known.0 == name) {
            Ok(self.tape.push(Node::Variable(*variable)))
        } else if PI.contains(&name) {
            Ok(self.tape.constant(std::f64::consts::PI))
        } else if FUNCTIONS.iter().any(|known| known.0 == name) {
            Err(malformed(span, format!("`{name}` is a function; write {name}(..)")))
        } else {
            let built_in = Variable::NAMED.iter().map(|known| known.0).chain(["pi"]).collect();
            Err(SyntaxError { span, fault: Fault::UnknownName { name: name.into(), built_in } })
        }
    }

    fn call(&mut self, name: &str, span: Range<usize>) -> Parsed {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|known| known.0 == name) else {
            if self.name(name, span.clone()).is_ok() {
                let message = format!("`{name}` is not a function; a product needs its `*`");
                return Err(malformed(span, message));
            }
            let built_in = FUNCTIONS.iter().map(|known| known.0).collect();
            let fault = Fault::UnknownFunction { name: name.into(), built_in };
            return Err(SyntaxError { span, fault });
        };
        let mut arguments = vec![self.comparison()?];
        while self.take(&[","]).is_some() {
            arguments.push(self.comparison()?);
        }
        self.close_bracket()?;
        let tape = &mut self.tape;
        match (function, &arguments[..]) {
            (Function::One(operation), &[a]) => Ok(tape.unary(operation, a)),
            (Function::Two(operation), &[a, b]) => Ok(tape.binary(operation, a, b)),
            (Function::Fold(operation), &[first, ref others @ ..]) if !others.is_empty() => {
                Ok(others.iter().fold(first, |a, &b| tape.binary(operation, a, b)))
            }
            (Function::If, &[condition, a, b]) => Ok(tape.select(condition, a, b)),
            (Function::Clamp, &[value, low, high]) => {
                let raised = tape.binary(Binary::Max, value, low);
                Ok(tape.binary(Binary::Min, raised, high))
            }
            _ => {
                let wanted = match function {
                    Function::One(_) => "one argument",
                    Function::Two(_) => "two arguments",
                    Function::Fold(_) => "two or more arguments",
                    Function::If | Function::Clamp => "three arguments",
                };
                Err(malformed(span, format!("`{name}` takes {wanted}, not {}", arguments.len())))
            }
        }
    }
}
