//! Arrays that many threads read and write at once, as a GPU's invocations do.

use std::marker::PhantomData;

use super::number::{Number, Real};

/// Starting on a cache line keeps a vector from straddling two.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

pub struct Storage<R> {
    lines: Vec<CacheLine>,
    length: usize,
    element: PhantomData<R>,
}

impl<R: Real> Storage<R> {
    pub fn zeroed(length: usize) -> Self {
        let lines = vec![CacheLine([0; 64]); (length * size_of::<R>()).div_ceil(64)];
        Self { lines, length, element: PhantomData }
    }

    pub fn from_f64(values: &[f64]) -> Self {
        let mut storage = Self::zeroed(values.len());
        let entries: &mut [R] = bytemuck::cast_slice_mut(&mut storage.lines);
        entries.iter_mut().zip(values).for_each(|(entry, &value)| *entry = R::from_f64(value));
        storage
    }

    pub fn as_slice(&self) -> &[R] {
        &bytemuck::cast_slice(&self.lines)[..self.length]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.lines.as_slice())
    }

    /// # Safety
    /// While threads share the result, an element that one of them writes must be neither read
    /// nor written by another.
    pub unsafe fn share(&mut self) -> Buffer<'_, R> {
        Buffer { start: self.lines.as_mut_ptr().cast(), length: self.length, storage: PhantomData }
    }
}

/// A shared view of a [`Storage`]. Every access is checked against its length.
#[derive(Clone, Copy)]
pub struct Buffer<'a, R> {
    start: *mut R,
    length: usize,
    storage: PhantomData<&'a mut [R]>,
}

// SAFETY: the caller of `Storage::share` has ruled out data races.
unsafe impl<R: Send> Send for Buffer<'_, R> {}
// SAFETY: as above.
unsafe impl<R: Sync> Sync for Buffer<'_, R> {}

impl<R: Real> Buffer<'_, R> {
    #[inline(always)]
    fn pointer(self, index: usize, count: usize) -> *mut R {
        assert!(index < self.length.saturating_sub(count - 1), "a kernel left its buffer");
        self.start.wrapping_add(index)
    }

    #[inline(always)]
    pub fn load<N: Number<Real = R>>(self, token: N::Token, index: usize) -> N {
        // SAFETY: `pointer` checks the range, and no other thread writes to it.
        N::from_slice(token, unsafe {
            std::slice::from_raw_parts(self.pointer(index, N::WIDTH), N::WIDTH)
        })
    }

    #[inline(always)]
    pub fn store<N: Number<Real = R>>(self, index: usize, value: N) {
        // SAFETY: `pointer` checks the range, and no other thread touches it.
        unsafe {
            self.pointer(index, N::WIDTH).copy_from_nonoverlapping(value.lanes().as_ptr(), N::WIDTH)
        }
    }

    #[inline(always)]
    pub fn element(self, index: usize) -> R {
        // SAFETY: as in `load`.
        unsafe { self.pointer(index, 1).read() }
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> f64 {
        self.element(index).into()
    }

    #[inline(always)]
    pub fn set(self, index: usize, value: f64) {
        // SAFETY: as in `store`.
        unsafe { self.pointer(index, 1).write(R::from_f64(value)) }
    }
}
