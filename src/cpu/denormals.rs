//! Keeps denormal numbers out of the kernels, as a GPU does. The tail of every wave decays through
//! them, and many processors take a hundred times longer over one.

/// While this lives, the thread takes denormal operands and results as zero.
pub struct Flush {
    saved: register::Word,
}

impl Flush {
    pub fn begin() -> Self {
        let saved = register::read();
        register::write(saved | register::FLUSH);
        Self { saved }
    }
}

impl Drop for Flush {
    fn drop(&mut self) {
        register::write(self.saved);
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    pub type Word = u32;
    /// MXCSR's FTZ and DAZ.
    pub const FLUSH: Word = 1 << 15 | 1 << 6;

    pub fn read() -> Word {
        let mut word = 0;
        // SAFETY: it only stores the register.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: no index or branch of a kernel depends on whether a tiny value is zero.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub type Word = u64;
    /// FPCR's FZ.
    pub const FLUSH: Word = 1 << 24;

    pub fn read() -> Word {
        let word;
        // SAFETY: it only reads the register.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: no index or branch of a kernel depends on whether a tiny value is zero.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Word = u32;
    pub const FLUSH: Word = 0;

    pub fn read() -> Word {
        0
    }

    pub fn write(_: Word) {}
}
