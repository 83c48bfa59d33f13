//! The capacity, the conductivity and the source of a scalar, at the quadrature points.

use super::CutShares;
use super::property::Property;
use crate::case::{Case, InputResult, Keyed};
use crate::fem::{BatchWriter, Cells, Element, Grid, Kernel, QuadraturePoint, ScalarView, Slots};
use crate::formula::{Formula, Variable, template};
use crate::linalg::{ScalarAndGradient, Vector};
use crate::parallel::Real;
use crate::sampling::{Fields, ValidRange};

/// The greatest ratio of conductivities that counts across an interface. A perfect insulator would
/// also insulate the conducting fluid wherever that has a trace of it.
const GREATEST_RATIO: f64 = 1e3;

/// How fast a source `f` falls as the scalar rises. An infinite slope, as of a root at zero, would
/// hold the scalar there for good.
const DECAY: &str = "if(slope < 0, if(slope > -1e20, -slope, 0), 0)";

pub struct Medium {
    pub capacity: Property,
    pub conductivity: Property,
    /// The source is `gain − decay s`. That is its tangent at the extrapolated scalar where it
    /// falls with `s`, which is stable at any step, and its value there elsewhere.
    pub gain: Property,
    pub decay: Property,
    /// Whether the capacity moves with the fluid, so that `∫ capacity s` is conserved.
    pub is_conserved: bool,
    /// The scalars on which any of these depend.
    pub scalars: Vec<usize>,
    source: Formula,
    own: Variable,
}

/// The fraction of the denser fluid at a batch's points, and a vector across the interface.
pub type Layering<E, R, const D: usize> = <E as Element>::Points<ScalarAndGradient<R, D>>;

impl Medium {
    pub fn new(case: &Case, grid: &Grid, index: usize) -> InputResult<Self> {
        let (fluids, scalar) = (&case.flow.fluids, &case.flow.scalars[index]);
        let (source, own) = (case.flow.scalar_source(index)?, Variable::Scalar(index));
        let decay = template(DECAY, &[("slope", source.derivative(own))]);
        let of_source = |value: Formula| {
            Property::new(
                grid,
                fluids,
                &Keyed { key: scalar.source.key.clone(), value },
                ValidRange::Finite,
            )
        };
        let is_carried = |variable| matches!(variable, Variable::Composition | Variable::Density);
        let is_unmixed = fluids.diffusivity == 0.0 && case.flow.composition_source().is_none();
        let formulas = [&scalar.capacity.value, &scalar.conductivity.value, &source];
        Ok(Self {
            capacity: Property::new(grid, fluids, &scalar.capacity, ValidRange::Positive),
            conductivity: Property::new(
                grid,
                fluids,
                &scalar.conductivity,
                ValidRange::NonNegative,
            ),
            gain: of_source(&source + &decay * own),
            decay: of_source(decay),
            is_conserved: scalar
                .capacity
                .value
                .variables()
                .all(|used| is_carried(used) && is_unmixed),
            scalars: formulas.into_iter().flat_map(Formula::scalars).collect(),
            source,
            own,
        })
    }

    pub fn update_properties(&mut self, grid: &Grid, fields: Fields) -> InputResult<()> {
        self.capacity.update(grid, fields)?;
        self.conductivity.update(grid, fields)
    }

    pub fn update_source(&mut self, grid: &Grid, fields: Fields) -> InputResult<()> {
        self.gain.update(grid, fields)?;
        self.decay.update(grid, fields)
    }

    /// `rate capacity + decay` and the conductivity, if both are the same everywhere.
    pub fn uniform_terms(&self, rate: f64) -> Option<[f64; 2]> {
        let [capacity, decay, conductivity] =
            [&self.capacity, &self.decay, &self.conductivity].map(|own| own.formula.as_constant());
        Some([capacity? * rate + decay?, conductivity?])
    }

    pub fn has_source(&self) -> bool {
        !self.gain.formula.is_zero() || !self.decay.formula.is_zero()
    }

    /// Widens the `bounds` to where the source's tangent has `reached`, but not across a bound or a
    /// zero that the source itself plainly cannot cross.
    pub fn widen(&self, bounds: (f64, f64), reached: (f64, f64)) -> (f64, f64) {
        let stop = |from: f64, to: f64| {
            let holds = |&at: &f64| {
                let source = || self.source.substitute(self.own, &at.into()).as_constant();
                at != to
                    && (at - from) * (to - at) >= 0.0
                    && source().is_some_and(|source| source * (to - from) <= 0.0)
            };
            [from, 0.0].into_iter().find(holds).unwrap_or(to)
        };
        (stop(bounds.0, reached.0), stop(bounds.1, reached.1))
    }

    /// Where the fluids lie in a batch. A cell that a sharp interface cuts counts as finely layered
    /// throughout.
    #[inline(always)]
    pub fn layering<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (composition, cuts): (ScalarView, &CutShares),
    ) -> Layering<E, R, D> {
        let mut all =
            E::Points::filled(ScalarAndGradient { value: R::zero(), gradient: Vector::zero() });
        if self.capacity.jumps()
            || self.conductivity.jumps()
            || self.gain.jumps()
            || self.decay.jumps()
        {
            let (fraction, (uncut, of_cut)) = (cells.scalar(composition), cuts.of_batch(cells));
            for point in cells.points() {
                let own = fraction.at(&point);
                all[point.index] = ScalarAndGradient {
                    value: own
                        .value
                        .times_plus(uncut, of_cut.value)
                        .max(R::zero())
                        .min(R::constant(1.0)),
                    gradient: own.gradient.times_plus(uncut, of_cut.gradient),
                };
            }
        }
        all
    }

    /// The vector `m` with which layers conduct `k ∇s − m (m·∇s)`, for their mean conductivity `k`.
    /// Across them that leaves the harmonic mean, so that their resistances add up.
    #[inline(always)]
    pub fn across_layers<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        ScalarAndGradient { value: fraction, gradient }: ScalarAndGradient<R, D>,
    ) -> Vector<R, D> {
        let ([light, dense], rest) =
            (self.conductivity.on_sides(point), R::constant(1.0) - fraction);
        let least = light.max(dense).scaled(GREATEST_RATIO.recip());
        let (light, dense) = (light.max(least), dense.max(least));
        let denominator = (fraction * light + rest * dense) * gradient.dot(gradient);
        let lost = fraction * rest / denominator.max(R::constant(1e-200));
        gradient * ((dense - light) * lost.sqrt())
    }

    /// The integrals of the source for the solved `values`, and of its decay.
    pub fn produced(
        &self,
        grid: &Grid,
        (fields, cuts): (Fields, &CutShares),
        values: &[f64],
    ) -> [f64; 2] {
        if !self.has_source() {
            return [0.0; 2];
        }
        let (mut sums, fluids) = (vec![0.0; 2 * grid.batch_count()], (fields.composition, cuts));
        grid.run(&Production { medium: self, fluids, values }, BatchWriter::new(grid, &mut sums));
        let sums = grid.sums_of_batches(&sums);
        [sums[0], sums[1]]
    }
}

struct Production<'a> {
    medium: &'a Medium,
    fluids: (ScalarView<'a>, &'a CutShares),
    values: &'a [f64],
}

impl Kernel for Production<'_> {
    type Scalar = f64;
    type Output<'a> = BatchWriter<'a, f64>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let (Medium { gain, decay, .. }, layering) =
            (self.medium, self.medium.layering(cells, self.fluids));
        let scalar = cells.scalar_values(ScalarView::quadratic(self.values));
        let (mut produced, mut decaying) = (R::zero(), R::zero());
        for point in cells.points() {
            let fraction = layering[point.index].value;
            let (gain, decay) = (gain.at(&point, fraction), decay.at(&point, fraction));
            produced += (gain - decay * scalar[point.index]) * point.weight;
            decaying += decay * point.weight;
        }
        sums.set(cells, 0, cells.total(produced));
        sums.set(cells, 1, cells.total(decaying));
    }
}
