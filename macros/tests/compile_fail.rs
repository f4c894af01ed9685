//! Each diagnostic as rustc shows it. After a change, rewrite the expectations with `TRYBUILD=overwrite`.

#[test]
fn mistakes_underline_the_users_own_tokens() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
