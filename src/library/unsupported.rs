//! What stands for libraries where they are not supported.

const WHY: &str =
    "compiled libraries are supported only on Linux with glibc, on x86-64 and AArch64";

pub(super) mod build {
    use crate::library::Built;

    pub(crate) fn compile(
        _: &[std::ffi::OsString],
        _: fn(String),
    ) -> Result<Option<Built>, String> {
        Err(super::WHY.into())
    }

    pub(crate) fn compile_crate(
        _: &[std::ffi::OsString],
        _: &std::path::Path,
        _: fn(String),
    ) -> Result<Option<Built>, String> {
        Err(super::WHY.into())
    }
}

pub(super) mod subject {
    use crate::harness::{Error, Subject};
    use crate::library::Library;

    pub(crate) fn of(_: &Library, _: bool) -> Result<Subject, Error> {
        Err(Error::new(super::WHY.to_owned()))
    }
}
