//! Counts allocations, so that tests can show that processing makes none, and makes a real-time thread's memory resident.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static COUNT: Cell<u64> = const { Cell::new(0) };
    static TOUCHES: Cell<bool> = const { Cell::new(false) };
}

const SMALLEST_PAGE: usize = 4096;

/// Runs `call`. If `is_wanted`, each page that it allocates is written once, so that its first use takes no page fault.
pub fn with_resident_memory<T>(is_wanted: bool, call: impl FnOnce() -> T) -> T {
    let outer = TOUCHES.replace(is_wanted);
    let outcome = call();
    TOUCHES.set(outer);
    outcome
}

/// Counts an allocation, and touches its new part.
///
/// # Safety
/// `block` is null, or its bytes in `new` may be overwritten with zero.
unsafe fn counted(block: *mut u8, new: std::ops::Range<usize>) -> *mut u8 {
    COUNT.set(COUNT.get() + 1);
    if TOUCHES.get() && !block.is_null() {
        // SAFETY: the caller's promise.
        new.step_by(SMALLEST_PAGE).for_each(|at| unsafe { block.add(at).write_volatile(0) });
    }
    block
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
        // SAFETY: the caller keeps the contract of `alloc`, and the block holds nothing yet.
        unsafe { counted(System.alloc(layout), 0..layout.size()) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc_zeroed`, and the block is all zero.
        unsafe { counted(System.alloc_zeroed(layout), 0..layout.size()) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `realloc`, `System` made the block, and its new part holds nothing yet.
        unsafe { counted(System.realloc(pointer, layout, size), layout.size()..size) }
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
