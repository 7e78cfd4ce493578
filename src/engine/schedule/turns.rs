//! Lets any number of jobs share a few cores.
//!
//! Each job has a thread of its own, so that engines are plain functions, but runs only while it
//! holds one of the seats. Seats go round in order of arrival. With one seat the order depends on
//! ticks alone, which makes the whole check reproducible.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, Thread};

use crate::budget::Cores;

pub(super) struct Turns {
    seats: usize,
    state: Mutex<Queue>,
}

struct Queue {
    free_seats: usize,
    waiting: VecDeque<Arc<Ticket>>,
}

/// A job's claim to a seat.
#[derive(Default)]
pub(super) struct Ticket {
    seated: AtomicBool,
    thread: OnceLock<Thread>,
    /// Orders the setting of `thread` against its reading.
    handover: Mutex<()>,
}

impl Ticket {
    /// Blocks until the ticket has a seat.
    pub(super) fn wait(&self) {
        {
            let _handover = self.handover.lock();
            self.thread.get_or_init(thread::current);
        }
        while !self.seated.load(Ordering::Acquire) {
            thread::park();
        }
    }

    fn seat(&self) {
        self.seated.store(true, Ordering::Release);
        let _handover = self.handover.lock();
        if let Some(thread) = self.thread.get() {
            thread.unpark();
        }
    }
}

impl Cores for Turns {
    fn all(&self) -> usize {
        self.seats
    }

    fn idle(&self) -> usize {
        self.state.lock().unwrap_or_else(PoisonError::into_inner).free_seats
    }
}

impl Turns {
    pub(super) fn new(seats: usize) -> Self {
        Turns { seats, state: Mutex::new(Queue { free_seats: seats, waiting: VecDeque::new() }) }
    }

    /// Joins the queue, without waiting.
    pub(super) fn enter(&self) -> Arc<Ticket> {
        let ticket = Arc::new(Ticket::default());
        let mut queue = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if queue.free_seats > 0 {
            queue.free_seats -= 1;
            ticket.seat();
        } else {
            queue.waiting.push_back(Arc::clone(&ticket));
        }
        ticket
    }

    /// Hands the seat to whoever has waited longest, if anyone, and waits for the next turn.
    pub(super) fn pass(&self, ticket: &Arc<Ticket>) {
        let mut queue = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(next) = queue.waiting.pop_front() else { return };
        ticket.seated.store(false, Ordering::Release);
        queue.waiting.push_back(Arc::clone(ticket));
        drop(queue);
        next.seat();
        ticket.wait();
    }

    pub(super) fn leave(&self) {
        let mut queue = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        match queue.waiting.pop_front() {
            Some(next) => next.seat(),
            None => queue.free_seats += 1,
        }
    }
}
