pub(crate) fn claims() -> Vec<crate::Claim> {
    Vec::new()
}
