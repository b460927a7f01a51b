//! Counts allocations, so that tests can show that processing makes none.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static COUNT: Cell<u64> = const { Cell::new(0) };
}

/// How often this thread has allocated or freed under [`CountingAllocator`].
pub fn allocations() -> u64 {
    COUNT.get()
}

/// Counts allocations that a plugin made on this thread with an allocator of its own.
pub fn add_allocations(count: u64) {
    COUNT.set(COUNT.get() + count);
}

pub struct CountingAllocator;

// SAFETY: every call goes to the system allocator unchanged, and counting does not allocate.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller keeps the contract of `realloc`, and `System` made the block.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller keeps the contract of `dealloc`, and `System` made the block.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Lets [`Harness::check`](crate::Harness::check) see allocations. Write it once in a crate's tests.
/// A crate that uses `export_nodes!` has it already.
#[macro_export]
macro_rules! watch_allocations {
    () => {
        #[global_allocator]
        static LAZO_ALLOCATOR: $crate::internal::CountingAllocator = $crate::internal::CountingAllocator;
    };
}
