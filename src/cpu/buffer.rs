//! Arrays that many threads read and write at once, as a GPU's invocations do.

use std::marker::PhantomData;

use memmap2::MmapMut;

use super::number::{Number, Real};
use crate::discrete::packs::PACK_WIDTH;
use crate::error::{Error, Result};

pub const CACHE_LINE: usize = 64;
const PREFETCH_BYTES: usize = 256;

/// A kernel walks more arrays at once than the processor's own prefetcher can follow.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    // SAFETY: a prefetch cannot fault, whatever its address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Whole pages: a vector then never straddles two cache lines, and large arrays get huge pages.
pub struct Storage<R> {
    pages: MmapMut,
    element: PhantomData<R>,
}

impl<R: Real> Storage<R> {
    fn zeroed(length: usize) -> Result<Self> {
        let pages = MmapMut::map_anon(length.max(1) * size_of::<R>()).map_err(|error| {
            Error::input(format!("the case does not fit in memory: {error}"))
                .cure("use fewer cells, or --precision f32")
        })?;
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Ok(Self { pages, element: PhantomData })
    }

    pub fn from_f64(values: &[f64]) -> Result<Self> {
        Self::ending_with(0, values)
    }

    /// That many zeros, and then the values.
    pub fn ending_with(zeros: usize, values: &[f64]) -> Result<Self> {
        let mut storage = Self::zeroed(zeros + values.len())?;
        storage.overwrite(zeros, values);
        Ok(storage)
    }

    pub fn overwrite(&mut self, first: usize, values: &[f64]) {
        let entries: &mut [R] = bytemuck::cast_slice_mut(&mut self.pages);
        entries[first..]
            .iter_mut()
            .zip(values)
            .for_each(|(entry, &value)| *entry = R::from_f64(value));
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[R] {
        bytemuck::cast_slice(&self.pages)
    }

    pub fn bytes(&self) -> usize {
        self.pages.len()
    }

    /// # Safety
    /// Every access through the result must be in range; only unit tests check. While threads
    /// share it, an element that one of them writes must be neither read nor written by another.
    pub unsafe fn share(&mut self) -> Buffer<'_, R> {
        // SAFETY: passed on to the caller.
        unsafe { Buffer::new(bytemuck::cast_slice_mut(&mut self.pages)) }
    }
}

/// A shared view of a [`Storage`].
#[derive(Clone, Copy)]
pub struct Buffer<'a, R> {
    start: *mut R,
    #[cfg(test)]
    length: usize,
    storage: PhantomData<&'a mut [R]>,
}

// SAFETY: the caller of `Storage::share` has ruled out data races.
unsafe impl<R: Send> Send for Buffer<'_, R> {}
// SAFETY: as above.
unsafe impl<R: Sync> Sync for Buffer<'_, R> {}

impl<'a, R: Real> Buffer<'a, R> {
    /// # Safety
    /// As for [`Storage::share`].
    #[inline(always)]
    pub unsafe fn new(values: &'a mut [R]) -> Self {
        Self {
            #[cfg(test)]
            length: values.len(),
            start: values.as_mut_ptr(),
            storage: PhantomData,
        }
    }

    /// The rest of the buffer, from `index` on.
    #[inline(always)]
    pub fn from(self, index: usize) -> Self {
        Self {
            #[cfg(test)]
            length: self.length - index,
            start: self.start.wrapping_add(index),
            ..self
        }
    }

    #[inline(always)]
    fn pointer(self, index: usize, _count: usize) -> *mut R {
        #[cfg(test)]
        assert!(index + _count <= self.length, "a kernel left its buffer");
        self.start.wrapping_add(index)
    }

    /// Asks for what the next pack will want, if this one wants `index`.
    #[inline(always)]
    pub fn prefetch(self, index: usize) {
        prefetch(self.start.wrapping_add(index).wrapping_byte_add(PREFETCH_BYTES));
    }

    /// The same, for a pack's values from `index` on.
    #[inline(always)]
    pub fn prefetch_pack(self, index: usize) {
        (0..PACK_WIDTH)
            .step_by(CACHE_LINE / size_of::<R>())
            .for_each(|line| self.prefetch(index + line));
    }

    #[inline(always)]
    pub fn load<N: Number<Real = R>>(self, token: N::Token, index: usize) -> N {
        self.prefetch(index);
        // SAFETY: promised by the caller of `Storage::share`.
        N::from_slice(token, unsafe {
            std::slice::from_raw_parts(self.pointer(index, N::WIDTH), N::WIDTH)
        })
    }

    #[inline(always)]
    pub fn store<N: Number<Real = R>>(self, index: usize, value: N) {
        self.prefetch(index);
        // SAFETY: as in `load`.
        unsafe {
            self.pointer(index, N::WIDTH).copy_from_nonoverlapping(value.lanes().as_ptr(), N::WIDTH)
        }
    }

    /// The caller must be done with it before it writes there.
    #[inline(always)]
    pub fn slice(self, index: usize, count: usize) -> &'a [R] {
        // SAFETY: as in `load`.
        unsafe { std::slice::from_raw_parts(self.pointer(index, count), count) }
    }

    #[inline(always)]
    pub fn copy(self, index: usize, values: &[R]) {
        // SAFETY: as in `load`.
        unsafe {
            self.pointer(index, values.len())
                .copy_from_nonoverlapping(values.as_ptr(), values.len())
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
    pub fn set_element(self, index: usize, value: R) {
        // SAFETY: as in `load`.
        unsafe { self.pointer(index, 1).write(value) }
    }

    #[inline(always)]
    pub fn set(self, index: usize, value: f64) {
        self.set_element(index, R::from_f64(value));
    }
}
