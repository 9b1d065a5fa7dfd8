"""Counting work by calls, which unlike time is the same on every machine."""


def calls_to(monkeypatch, owner, name):
    """Return a list that gains the positional arguments of each call to `owner.name`."""
    original, calls = getattr(owner, name), []

    def spy(*arguments, **options):
        calls.append(arguments)
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, spy)
    return calls
