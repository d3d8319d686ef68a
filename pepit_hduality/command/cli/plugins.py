"""The command `plugins`."""


def plugins() -> None:
    """List the methods, solvers, formats and the rest, where each comes from, and any plugin that is broken."""
    from pepit_hduality.hooks import KINDS
    from pepit_hduality.registry import registry

    for kind in KINDS:
        print(kind.capitalize() + ("es" if kind.endswith("s") else "s"))
        origins: dict[str, list[str]] = {}
        for entry in registry().entries(kind):
            origins.setdefault(f"{entry.plugin} ({entry.source})", []).append(entry.name)
        for origin, names in origins.items():
            print(f"  {origin}: {', '.join(names)}")
    if broken := registry().broken:
        print("Broken", *(f"  {name}: {reason}" for name, reason in broken.items()), sep="\n")
