//! The memory of a hash table.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

/// Slots that start as 0. A large table asks for huge pages, or each lookup would also miss in the
/// processor's cache of addresses.
pub(super) enum Slots {
    Small(Vec<u64>),
    Large(MmapMut),
}

impl Slots {
    pub(super) fn new(count: usize) -> Self {
        const LARGE: usize = 1 << 18;
        const PAGE: usize = 512;
        let mut slots = match (count >= LARGE).then(|| MmapMut::map_anon(count * size_of::<u64>()))
        {
            Some(Ok(pages)) => {
                #[cfg(target_os = "linux")]
                let _ = pages.advise(memmap2::Advice::HugePage);
                Slots::Large(pages)
            }
            _ => Slots::Small(vec![0; count]),
        };
        // A page that is first read and then written faults twice, and interrupts all other cores.
        slots.iter_mut().step_by(PAGE).for_each(|slot| *slot = std::hint::black_box(0));
        slots
    }
}

impl Deref for Slots {
    type Target = [u64];

    #[inline]
    fn deref(&self) -> &[u64] {
        match self {
            Slots::Small(slots) => slots,
            Slots::Large(pages) => bytemuck::cast_slice(pages),
        }
    }
}

impl DerefMut for Slots {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u64] {
        match self {
            Slots::Small(slots) => slots,
            Slots::Large(pages) => bytemuck::cast_slice_mut(pages),
        }
    }
}
