"""Who gets which treatment when places or money are short."""
