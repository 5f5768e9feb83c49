//! Arrays that many threads read and write at once, as a GPU's invocations do.

use std::marker::PhantomData;
use std::ptr::NonNull;

use memmap2::MmapMut;

use super::number::{Number, Real};
use crate::error::{Error, Result};

pub const CACHE_LINE: usize = 64;

/// Asks for a cache line.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    // SAFETY: a prefetch cannot fault, whatever its address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Asks for that many consecutive values.
#[inline(always)]
pub fn prefetch_all<T>(first: *const T, count: usize) {
    (0..count * size_of::<T>())
        .step_by(CACHE_LINE)
        .for_each(|line| prefetch(first.wrapping_byte_add(line)));
}

/// Asks for a cache line that will be wanted only after much else.
#[inline(always)]
pub fn prefetch_far<T>(_address: *const T) {
    // SAFETY: as above.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}

/// Whole pages: a vector then never straddles two cache lines, and large arrays get huge pages.
pub struct Storage<R> {
    pages: MmapMut,
    length: usize,
    element: PhantomData<R>,
}

impl<R: Real> Storage<R> {
    pub fn zeroed(length: usize) -> Result<Self> {
        Self::from_parts(length, &[], 0)
    }

    pub fn from_f64(values: &[f64]) -> Result<Self> {
        Self::from_parts(0, values, 0)
    }

    /// That many zeros, and then the values. Its [`Buffer`] reaches on to `room`, which takes
    /// memory only in the few pages that are used.
    pub fn from_parts(zeros: usize, values: &[f64], room: usize) -> Result<Self> {
        let length = zeros + values.len();
        let pages =
            MmapMut::map_anon(length.max(room).max(1) * size_of::<R>()).map_err(|error| {
                Error::input(format!("the case does not fit in memory: {error}"))
                    .cure("use fewer cells, or --precision f32")
            })?;
        #[cfg(target_os = "linux")]
        let _ = pages.advise_range(memmap2::Advice::HugePage, 0, length * size_of::<R>());
        let mut storage = Self { pages, length, element: PhantomData };
        storage.overwrite(zeros, values);
        Ok(storage)
    }

    pub fn overwrite(&mut self, first: usize, values: &[f64]) {
        self.as_mut_slice()[first..]
            .iter_mut()
            .zip(values)
            .for_each(|(entry, &value)| *entry = R::from_f64(value));
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[R] {
        &bytemuck::cast_slice(&self.pages)[..self.length]
    }

    pub fn as_mut_slice(&mut self) -> &mut [R] {
        &mut bytemuck::cast_slice_mut(&mut self.pages)[..self.length]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.as_slice())
    }

    /// # Safety
    /// Every access through the result must be in range; only a checked build tests that. While threads
    /// share it, an element that one of them writes must be neither read nor written by another.
    pub unsafe fn share(&mut self) -> Buffer<'_, R> {
        // SAFETY: passed on to the caller.
        unsafe { Buffer::new(bytemuck::cast_slice_mut(&mut self.pages)) }
    }
}

/// A shared view of a [`Storage`].
#[derive(Clone, Copy)]
pub struct Buffer<'a, R> {
    start: NonNull<R>,
    #[cfg(any(test, feature = "checked"))]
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
            #[cfg(any(test, feature = "checked"))]
            length: values.len(),
            start: NonNull::from(values).cast(),
            storage: PhantomData,
        }
    }

    /// # Safety
    /// As for [`Storage::share`], and nothing may be written through the result.
    #[inline(always)]
    pub unsafe fn reading(values: &'a [R]) -> Self {
        Self {
            #[cfg(any(test, feature = "checked"))]
            length: values.len(),
            start: NonNull::from(values).cast(),
            storage: PhantomData,
        }
    }

    /// The rest of the buffer, from `index` on.
    #[inline(always)]
    pub fn from(self, index: usize) -> Self {
        Self {
            #[cfg(any(test, feature = "checked"))]
            length: self.length - index,
            // SAFETY: as in `load`.
            start: unsafe { self.start.add(index) },
            ..self
        }
    }

    #[inline(always)]
    fn pointer(self, index: usize, _count: usize) -> *mut R {
        #[cfg(any(test, feature = "checked"))]
        assert!(index + _count <= self.length, "a kernel left its buffer");
        // SAFETY: as in `load`.
        unsafe { self.start.add(index).as_ptr() }
    }

    #[inline(always)]
    pub fn address(self) -> *const R {
        self.start.as_ptr()
    }

    #[inline(always)]
    pub fn load<N: Number<Real = R>>(self, token: N::Token, index: usize) -> N {
        // SAFETY: promised by the caller of `Storage::share`.
        N::from_slice(token, unsafe {
            std::slice::from_raw_parts(self.pointer(index, N::WIDTH), N::WIDTH)
        })
    }

    #[inline(always)]
    pub fn store<N: Number<Real = R>>(self, index: usize, value: N) {
        // SAFETY: as in `load`.
        value.write(unsafe {
            std::slice::from_raw_parts_mut(self.pointer(index, N::WIDTH), N::WIDTH)
        });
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
