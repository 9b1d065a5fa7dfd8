"""Text that a page, a table or a terminal would obey if it were not escaped."""

HOSTILE = (
    "<script>document.title='ran'</script><img src=x onerror=alert(1)> "
    "`a` | *b* _c_ [d](e) ![f](g) &amp; $\\h$ [bold]i[/bold] {{ 7*7 }} ~~j~~ </details>"
)
