from tests.rig import row

TWO_PORTS = (row(), row("lte2-a2", antenna="A2", p_limit_nom_dbm=19.5))


def lines(findings, status="failed", check=None):
    chosen = (item for item in findings if item.status == status and check in (None, item.check))
    return [f"{item.check} {item.subject}: {item.text}" for item in chosen]
