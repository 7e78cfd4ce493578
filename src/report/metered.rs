//! Output that counts as work, so that writing it stops when the budget runs out.

use std::io::{self, BufWriter, Write};

use crate::budget::Meter;

const BUFFER_BYTES: usize = 64 << 10;
const BYTES_PER_TICK: usize = 8;

pub(super) struct Metered<'a> {
    out: &'a mut dyn Write,
    meter: &'a Meter<'a>,
}

impl<'a> Metered<'a> {
    pub(super) fn buffered(out: &'a mut dyn Write, meter: &'a Meter<'a>) -> BufWriter<Self> {
        BufWriter::with_capacity(BUFFER_BYTES, Metered { out, meter })
    }
}

impl Write for Metered<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.meter.tick(bytes.len() / BYTES_PER_TICK)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
