//! The `default` level's model: a linear predictor that each lane keeps learning, and the activity
//! that says how wrong it is likely to be.
//!
//! Nothing here can overflow or turn subnormal, whatever the samples. Values and predictions are clamped
//! to at least [`FLOOR`], so an error is zero or at least 2⁻¹⁵, and one step moves a weight by less than 1.

use super::real::{Floats, LANES, Real};
use super::tuning::{INPUTS, OWN_INPUTS, PlaneTuning, Tuning};
use crate::transform::colour::Plane;

/// What a sample of 0 stands at.
const FLOOR: f32 = 256.0;
/// Added to each error that enters a running mean, which so never decays to a subnormal.
const LEAST_ERROR: f32 = 1.0 / 1024.0;
/// Entries that repeat the edge on either side of a row.
const HALO: usize = 2;
/// The mean error assumed above the first row, as a share of the samples' range.
const START_ERROR: f32 = 1.0 / 64.0;

/// What the model expects of one step, and where the samples lie.
#[derive(Clone, Copy)]
pub struct Guess<F> {
    /// The predicted value, unrounded.
    pub value: F,
    /// About eight times the expected size of the error, plus one.
    pub activity: F,
    /// The value of a sample of 0.
    pub floor: F,
    /// The value of the largest sample.
    pub ceiling: F,
}

/// What is known at one column of a plane.
#[derive(Clone, Copy, Default)]
struct Column {
    /// The values of this row and the two above, at the row's number modulo 3.
    values: [Floats; 3],
    /// The latest error.
    error: Floats,
    /// The latest value less the mean of its west and north neighbours.
    detail: Floats,
    /// The running mean of the errors' sizes.
    mean: Floats,
}

struct PlaneModel {
    columns: Vec<Column>,
    weights: [Floats; INPUTS],
}

/// The state of all planes of a tile.
pub struct Model<'a> {
    tuning: &'a Tuning,
    top: f32,
    planes: Vec<PlaneModel>,
}

impl<'a> Model<'a> {
    /// The state above a tile whose samples go up to `top`.
    pub fn new(tuning: &'a Tuning, planes: usize, steps: usize, top: u32) -> Self {
        let column =
            Column { mean: Floats([top.min(1023) as f32 * START_ERROR; LANES]), ..Column::default() };
        let plane = |p: usize| PlaneModel {
            columns: vec![column; steps + 2 * HALO],
            weights: tuning[p.min(2)].weights.map(|weight| Floats([weight; LANES])),
        };
        Self { tuning, top: top as f32, planes: (0..planes).map(plane).collect() }
    }

    /// The first lane's weights of each plane, for training.
    #[cfg(feature = "internals")]
    pub fn weights(&self) -> Vec<[f32; INPUTS]> {
        self.planes.iter().map(|plane| plane.weights.map(|weight| weight.0[0])).collect()
    }

    /// Walks row `y` of plane number `p`: `code` gets each step's guess and returns the true values,
    /// which must lie between its floor and ceiling.
    #[inline(always)]
    pub fn row<F: Real>(
        &mut self,
        token: F::Token,
        y: usize,
        p: usize,
        plane: Plane,
        code: impl FnMut(usize, Guess<F>) -> F,
    ) {
        let (before, rest) = self.planes.split_at_mut(p);
        let row = Row {
            token,
            tuning: &self.tuning[p.min(2)],
            top: self.top,
            y,
            before,
            relative: plane.reference.is_some(),
        };
        match p {
            0 => row.walk::<OWN_INPUTS>(&mut rest[0], code),
            1 => row.walk::<{ OWN_INPUTS + 3 }>(&mut rest[0], code),
            _ => row.walk::<INPUTS>(&mut rest[0], code),
        }
    }
}

/// What stays the same along a row.
struct Row<'a, F: Real> {
    token: F::Token,
    tuning: &'a PlaneTuning,
    top: f32,
    y: usize,
    before: &'a [PlaneModel],
    /// Whether the first plane is subtracted from this one.
    relative: bool,
}

impl<F: Real> Row<'_, F> {
    #[inline(always)]
    fn all(&self, value: f32) -> F {
        F::all(self.token, value)
    }

    #[inline(always)]
    fn load(&self, floats: &Floats) -> F {
        F::load(self.token, floats)
    }

    #[inline(always)]
    fn walk<const N: usize>(&self, plane: &mut PlaneModel, mut code: impl FnMut(usize, Guess<F>) -> F) {
        let PlaneTuning { activity: share, follow, damping, warm_up, .. } = *self.tuning;
        let (columns, weights) = (&mut plane.columns[..], &mut plane.weights);
        let steps = columns.len() - 2 * HALO;
        let [now, above2, above] = [self.y % 3, (self.y + 1) % 3, (self.y + 2) % 3];
        let earlier = |back: usize| {
            self.before.len().checked_sub(back).map_or(&[][..], |p| &self.before[p].columns[HALO..])
        };
        let (first, last, second_last) =
            (self.before.first().map_or(&[][..], |p| &p.columns[HALO..]), earlier(1), earlier(2));
        let calm = 1.0 / (1.0 + warm_up[0] * warm_up[1] / (warm_up[1] + self.y as f32));
        let brake = [damping[0] * calm, damping[1] * calm, damping[2] * calm];

        let start = FLOOR + if self.relative { self.top } else { self.top / 2.0 };
        let mut w = if self.y == 0 { self.all(start) } else { self.load(&columns[HALO].values[above]) };
        let mut ww = w;
        let mut error_w = self.load(&columns[HALO].error);
        let mut row_mean = self.load(&columns[HALO].mean);

        for x in 0..steps {
            let Some([far_west, west, here, east, far_east]) = columns[x..].first_chunk_mut() else { break };
            if self.y == 0 {
                for column in [&mut *far_west, west, here, east, far_east] {
                    (column.values[above], column.values[above2]) = (w.floats(), w.floats());
                }
            }
            let (n, nw, ne) = (
                self.load(&here.values[above]),
                self.load(&west.values[above]),
                self.load(&east.values[above]),
            );
            let error_n = self.load(&here.error);
            let base = (w + n) * self.all(0.5);
            let med = w + n - nw.least(w.most(n)).most(w.least(n));

            let mut inputs = [base; INPUTS];
            inputs[0] = ne - n;
            inputs[1] = nw - base;
            inputs[2] = self.load(&here.values[above2]) - n;
            inputs[3] = self.load(&east.values[above2]) - ne;
            inputs[4] = self.load(&far_west.values[above]) - nw;
            inputs[5] = ww - w;
            inputs[6] = w - base;
            inputs[7] = med - base;
            inputs[8] = error_w;
            inputs[9] = error_n;
            inputs[10] = self.load(&far_east.values[above]) - ne;
            inputs[11] = self.load(&west.values[above2]) - nw;

            let column_mean = self.load(&here.mean);
            let mut activity = error_n.size().fused(self.all(share[1]), self.all(1.0));
            activity = self.load(&east.error).size().fused(self.all(share[2]), activity);
            activity = column_mean.fused(self.all(share[4]), activity);
            activity =
                (self.load(&east.mean) + self.load(&far_east.mean)).fused(self.all(share[5]), activity);
            if N > OWN_INPUTS {
                inputs[12] = self.load(&last[x].detail);
                inputs[13] = self.load(&last[x].error);
                inputs[14] = self.load(&last[x + 1].error);
                activity = inputs[13].size().fused(self.all(share[7]), activity);
                activity = inputs[14].size().fused(self.all(share[8]), activity);
            }
            if N == INPUTS {
                inputs[15] = self.load(&second_last[x].detail);
                inputs[16] = self.load(&second_last[x].error);
                activity = inputs[16].size().fused(self.all(share[9]), activity);
            }

            // Two sums each, over the even and the odd inputs, halve the wait for the result.
            let (mut sums, mut energies) = ([base, self.all(0.0)], [self.all(damping[3]), self.all(0.0)]);
            unrolled!(i < N, {
                sums[i % 2] = inputs[i].fused(self.load(&weights[i]), sums[i % 2]);
                energies[i % 2] = inputs[i].fused(inputs[i], energies[i % 2]);
            });
            let length = (energies[0] + energies[1]).root();
            activity = row_mean.fused(self.all(share[3]), activity);
            activity = error_w.size().fused(self.all(share[0]), activity);
            let brake_now = activity.fused(self.all(brake[1]), self.all(brake[2]));
            activity = length.fused(self.all(share[6]), activity);

            let floor = match self.relative {
                true => self.all(2.0 * FLOOR + self.top) - self.load(&first[x].values[now]),
                false => self.all(FLOOR),
            };
            let ceiling = floor + self.all(self.top);
            let predicted = (sums[0] + sums[1]).most(floor).least(ceiling);
            let value = code(x, Guess { value: predicted, activity, floor, ceiling });

            let error = value - predicted;
            let step = error / (error.size().fused(self.all(brake[0]), brake_now) * length);
            unrolled!(i < N, {
                weights[i] = inputs[i].fused(step, self.load(&weights[i])).floats();
            });
            let size = error.size() + self.all(LEAST_ERROR);
            row_mean = (size - row_mean).fused(self.all(follow[0]), row_mean);
            here.mean = (size - column_mean).fused(self.all(follow[1]), column_mean).floats();
            (here.values[now], here.error, here.detail) =
                (value.floats(), error.floats(), (value - base).floats());
            (ww, w, error_w) = (w, value, error);
        }

        if self.y == 0 {
            columns.iter_mut().for_each(|column| column.values[above] = column.values[now]);
        }
        for i in 0..HALO {
            columns[i] = columns[HALO];
            columns[HALO + steps + i] = columns[HALO + steps - 1];
        }
    }
}

/// Repeats a block for each input below `$n`. A loop this long is not unrolled, and keeps the inputs in memory.
macro_rules! unrolled {
    ($i:ident < $n:ident, $body:block) => {
        unrolled!($i, $n, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16)
    };
    ($i:ident, $n:ident, $body:block, $($index:literal)*) => {$(
        let $i: usize = $index;
        if $i < $n $body
    )*};
}
use unrolled;
