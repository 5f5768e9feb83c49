//! Finds the largest rate of a sweep, and its first unsound cell.

use super::Report;
use crate::cpu::lanes::Lanes;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack_links::PackLinks;
use crate::discrete::packs::PACK_WIDTH;
use crate::solver::backend::Fault;

pub struct Watch<R> {
    fastest: [R; PACK_WIDTH],
    fault: Option<Fault>,
    pub ends_step: bool,
}

impl<R: Real> Watch<R> {
    pub fn new(ends_step: bool) -> Self {
        Self { fastest: [R::default(); _], fault: None, ends_step }
    }

    /// `rate` is the CFL number per unit time; infinite or NaN where the state is unsound.
    #[inline(always)]
    pub fn see<N: Number<Real = R>, const D: usize, const PLAIN: bool>(
        &mut self,
        pack: &PackLinks,
        lanes: Lanes<N, D, PLAIN>,
        mut rate: N,
    ) {
        if lanes.meet(!pack.own_lanes) {
            let (mut all, own) = (rate.lanes(), pack.own_lanes >> lanes.offset);
            (0..N::WIDTH)
                .filter(|lane| own >> lane & 1 == 0)
                .for_each(|lane| all[lane] = R::default());
            rate = N::from_slice(rate.token(), &all[..N::WIDTH]);
        }
        let sound_lanes =
            N::bits(rate.constant(f32::MAX.into()).exceeds(rate)).trailing_ones() as usize;
        if sound_lanes < N::WIDTH {
            let fault =
                Fault::new(pack.first as usize + lanes.offset + sound_lanes, self.ends_step);
            self.fault = Some(self.fault.map_or(fault, |first| first.min(fault)));
        }
        let fastest = &mut self.fastest[..N::WIDTH];
        rate.max(N::from_slice(rate.token(), fastest)).write(fastest);
    }

    pub fn report(self) -> Report {
        let rate = self.fastest.into_iter().map(Into::into).fold(0.0, f64::max);
        let rate = if self.ends_step { rate as f32 } else { 0.0 };
        Report { rate, fault: self.fault, ..Report::default() }
    }
}
