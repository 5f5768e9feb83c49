//! Counts the operations of a stage, for the roofline in `docs/performance.md`.

use std::cell::Cell;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::*;

thread_local!(static OPERATIONS: Cell<u64> = const { Cell::new(0) });

/// One cell's value, as wide as a vector so that it takes the vectors' kernels.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Counted(f64);

fn counted<T>(result: T) -> T {
    OPERATIONS.set(OPERATIONS.get() + 1);
    result
}

macro_rules! methods {
    ($($name:ident($($other:ident),*)),*) => {$(
        fn $name(self $(, $other: Self)*) -> Self {
            Self(counted(self.0.$name($($other.0),*)))
        }
    )*};
}

macro_rules! operators {
    ($($operator:ident::$name:ident($($other:ident)?)),*) => {$(
        impl $operator for Counted {
            type Output = Self;
            methods!($name($($other)?));
        }
    )*};
}

operators!(Add::add(other), Sub::sub(other), Mul::mul(other), Div::div(other), Neg::neg());

impl Mul<f64> for Counted {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self * Self(factor)
    }
}

impl AddAssign for Counted {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Counted {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Number for Counted {
    type Real = f64;
    type Token = ();
    type Mask = bool;
    const WIDTH: usize = 1;

    methods!(min(other), max(other), abs(), sqrt(), mul_add(factor, addend), copysign(sign));

    fn enable<T>((): (), work: impl FnOnce() -> T) -> T {
        work()
    }

    fn token(self) {}

    fn from_slice((): (), lanes: &[f64]) -> Self {
        Self(lanes[0])
    }

    fn splat((): (), value: f64) -> Self {
        Self(value)
    }

    fn write(self, lanes: &mut [f64]) {
        lanes[0] = self.0;
    }

    fn within(self, bound: Self) -> Self {
        Self(counted(self.0.min(bound.0).max(-bound.0)))
    }

    fn exceeds(self, other: Self) -> bool {
        counted(self.0 > other.0)
    }

    fn select(mask: bool, if_true: Self, if_false: Self) -> Self {
        counted(if mask { if_true } else { if_false })
    }

    fn bits(mask: bool) -> u64 {
        mask.into()
    }
}

/// Per cell: of the half step, the transport pass and the momentum pass.
fn operations(case: &str, cells: &str, sweeps: Box<dyn Sweeps<f64>>) -> [f64; 3] {
    let grid = discretize(&with(Case::load(case).unwrap(), &format!("mesh.box.cells={cells}")));
    let initial = InitialState::new(&grid).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| {
        let mut cpu = Cpu::new(&grid, Program::new(&grid.layout), &initial.values, sweeps).unwrap();
        let mut count = |kernel, target| {
            let clock = Clock { dt: 1e-4, ..Clock::default() };
            cpu.execute(&[(kernel, Stage { start: 0, source: 1, target })], clock).unwrap();
            OPERATIONS.take() as f64 / grid.layout.cells as f64
        };
        count(Kernel::Boundary, 1);
        [Kernel::HalfStep, Kernel::Transport, Kernel::Momentum(Finish::Replace)]
            .map(|kernel| count(kernel, 2))
    })
}

#[test]
fn a_step_keeps_to_its_count_of_operations() {
    let plane = operations("quadrants", "[256,128]", Box::new(sweep::Sweeper::<Counted, 2>(())));
    let solid = operations("blast3d", "[64,32,32]", Box::new(sweep::Sweeper::<Counted, 3>(())));
    println!("half_step, transport, momentum_replace: {plane:.0?} in 2D, {solid:.0?} in 3D");
    for (counts, most) in [(plane, 1400.0), (solid, 3400.0)] {
        assert!((0.5 * most..most).contains(&counts.iter().sum::<f64>()));
    }
}
