//! Vector byte comparison and prefetching.

/// A way to compare 64 bytes at once.
pub trait Lanes: Copy {
    /// Bit `i` is set where `chunk[i] == byte`.
    fn equal(self, chunk: &[u8; 64], byte: u8) -> u64;
}

/// A loop to compile once for each kind of [`Lanes`]. `run` must be `#[inline(always)]`.
pub trait Kernel {
    fn run(self, lanes: impl Lanes) -> usize;
}

/// Runs the kernel with the widest lanes that this processor has.
pub fn dispatch(kernel: impl Kernel) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt") {
        // SAFETY: the features that `run` is compiled for were just detected.
        return unsafe { avx2::run(kernel) };
    }
    kernel.run(Portable)
}

/// Eight bytes at a time in ordinary integers.
#[derive(Clone, Copy)]
pub struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn equal(self, chunk: &[u8; 64], byte: u8) -> u64 {
        const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        let mut mask = 0;
        for (index, word) in chunk.as_chunks().0.iter().enumerate() {
            let difference = u64::from_le_bytes(*word) ^ u64::from_le_bytes([byte; 8]);
            let zero_bytes = !(((difference & LOW) + LOW) | difference | LOW);
            mask |= ((zero_bytes >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (index * 8);
        }
        mask
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{__m256i, _mm256_cmpeq_epi8, _mm256_movemask_epi8, _mm256_set1_epi8};

    /// Only `run` makes one, so holding one proves that AVX2 is there.
    #[derive(Clone, Copy)]
    struct Avx2;

    impl super::Lanes for Avx2 {
        #[inline(always)]
        fn equal(self, chunk: &[u8; 64], byte: u8) -> u64 {
            let [low, high]: [__m256i; 2] = bytemuck::cast(*chunk);
            // SAFETY: these need only AVX2, which `self` proves, and touch no memory.
            unsafe {
                let wanted = _mm256_set1_epi8(byte as i8);
                let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(low, wanted)) as u32;
                let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(high, wanted)) as u32;
                u64::from(high) << 32 | u64::from(low)
            }
        }
    }

    #[target_feature(enable = "avx2,bmi1,popcnt")]
    pub fn run(kernel: impl super::Kernel) -> usize {
        kernel.run(Avx2)
    }
}

/// Asks for a value to be brought into the cache. Does nothing on other processors.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch of a live reference has no effect on the program.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}
