"""What the console's tests share."""

import io

KEY = "the-key"
TABLE = """\
name,technology,band,duplex,modulation,antenna,state,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,sar_mass_g
lte2,LTE,2,FDD,QPSK,A1,body,23.5,20.5,0.5,0.98,1
lte7,LTE,7,FDD,QPSK,A1,body,23.0,19.5,0.5,1.08,1
"""


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def upload(client, name, content, address="/device/upload", **form):
    content = content.encode() if isinstance(content, str) else content
    return client.post(address, data={"file": (io.BytesIO(content), name), **form}, follow_redirects=True)
