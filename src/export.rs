//! The adapter through which `depq-check cargo` reaches a Rust container.

/// What an insert may return: nothing if it cannot fail, or else a `bool` or a `Result`. A bounded
/// container that has no room returns `false` or an `Err`, which is no violation.
#[diagnostic::on_unimplemented(
    message = "an insert must return `()`, a `bool` or a `Result`, and not `{Self}`",
    note = "to drop a result that says nothing of success, write `_ = queue.insert(key)`"
)]
pub trait Accepted {
    /// Whether the key went in.
    fn accepted(self) -> bool;
}

impl Accepted for () {
    fn accepted(self) -> bool {
        true
    }
}

impl Accepted for bool {
    fn accepted(self) -> bool {
        self
    }
}

impl<T, E> Accepted for Result<T, E> {
    fn accepted(self) -> bool {
        self.is_ok()
    }
}

/// Exports a container's operations as the C functions that `depq-check cargo` looks for.
///
/// ```
/// use std::{collections::BinaryHeap, sync::Mutex};
///
/// depq_check::export! {
///     for Mutex<BinaryHeap<i64>>;
///     new = |_threads| Mutex::default();
///     insert = |queue, _thread, key| queue.lock().unwrap().push(key);
///     extract_max = |queue, _thread| queue.lock().unwrap().pop();
/// }
/// ```
///
/// The container is `Send` and `Sync`. `new` comes first, and is told how many threads there will be. Each of
/// the others gets a reference to the container, and an index below that number which no two calls that overlap
/// share. Their names say what kind of container it is. A priority queue may leave out one of its ends.
///
/// | Name | Also takes | Returns |
/// | --- | --- | --- |
/// | `insert`, `enqueue`, `push` | An `i64` | Any [`Accepted`] |
/// | `extract_min`, `extract_max`, `dequeue`, `pop` | | `Option<i64>` |
/// | `peek_min`, `peek_max`, `peek`, all optional | | `Option<i64>` |
/// | `add`, `remove`, `contains` | An `i64` | `bool` |
/// | `thread_start`, `thread_end`, both optional | | Nothing. They run before all operations, and after them. |
#[macro_export]
macro_rules! export {
    (for $queue:ty; new = $new:expr; $($name:ident = $function:expr);+ $(;)?) => {
        const _: () = {
            #[unsafe(export_name = "depq_new")]
            extern "C" fn __depq_new(threads: i32) -> ::std::boxed::Box<$queue> {
                fn __depq_shared<Q: Send + Sync>(new: fn(usize) -> Q, threads: i32) -> Q {
                    new(threads as usize)
                }
                ::std::boxed::Box::new(__depq_shared($new, threads))
            }

            #[unsafe(export_name = "depq_free")]
            extern "C" fn __depq_free(_: ::std::boxed::Box<$queue>) {}
        };
        $(const _: () = { $crate::__export_function!($name, $name, $queue, $function); };)+
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __export_function {
    (insert, $($rest:tt)*) => { $crate::__export_function!(@takes $($rest)*); };
    (enqueue, $($rest:tt)*) => { $crate::__export_function!(@takes $($rest)*); };
    (push, $($rest:tt)*) => { $crate::__export_function!(@takes $($rest)*); };
    (add, $($rest:tt)*) => { $crate::__export_function!(@asks $($rest)*); };
    (remove, $($rest:tt)*) => { $crate::__export_function!(@asks $($rest)*); };
    (contains, $($rest:tt)*) => { $crate::__export_function!(@asks $($rest)*); };
    (extract_min, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (extract_max, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (peek_min, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (peek_max, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (dequeue, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (pop, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (peek, $($rest:tt)*) => { $crate::__export_function!(@finds $($rest)*); };
    (thread_start, $($rest:tt)*) => { $crate::__export_function!(@tells $($rest)*); };
    (thread_end, $($rest:tt)*) => { $crate::__export_function!(@tells $($rest)*); };
    (@takes $name:ident, $queue:ty, $function:expr) => {
        #[unsafe(export_name = concat!("depq_try_", stringify!($name)))]
        extern "C" fn __depq_function(queue: &$queue, thread: i32, key: i64) -> bool {
            fn __depq_typed<'a, Q, R>(f: fn(&'a Q, usize, i64) -> R, _: &'a Q) -> fn(&'a Q, usize, i64) -> R {
                f
            }
            $crate::Accepted::accepted(__depq_typed::<$queue, _>($function, queue)(queue, thread as usize, key))
        }
    };
    (@asks $name:ident, $queue:ty, $function:expr) => {
        #[unsafe(export_name = concat!("depq_", stringify!($name)))]
        extern "C" fn __depq_function(queue: &$queue, thread: i32, key: i64) -> bool {
            let ask: fn(&$queue, usize, i64) -> bool = $function;
            ask(queue, thread as usize, key)
        }
    };
    (@finds $name:ident, $queue:ty, $function:expr) => {
        #[unsafe(export_name = concat!("depq_", stringify!($name)))]
        extern "C" fn __depq_function(queue: &$queue, thread: i32, key: &mut i64) -> bool {
            let find: fn(&$queue, usize) -> ::std::option::Option<i64> = $function;
            find(queue, thread as usize).map(|found| *key = found).is_some()
        }
    };
    (@tells $name:ident, $queue:ty, $function:expr) => {
        #[unsafe(export_name = concat!("depq_", stringify!($name)))]
        extern "C" fn __depq_function(queue: &$queue, thread: i32) {
            let tell: fn(&$queue, usize) = $function;
            tell(queue, thread as usize);
        }
    };
    ($other:ident, $($rest:tt)*) => {
        compile_error!(concat!("`", stringify!($other), "` is no operation. The documentation of `export!` lists them"));
    };
}
