"""Libraries laid out as rekordbox and Traktor export them, with cues, grids and playlists."""

from urllib.parse import quote
from xml.sax.saxutils import quoteattr


def _attribute(name, value):
    return "" if value is None else f' {name}="{value}"'


def rekordbox_xml(tracks):
    """`tracks` are pairs of a path and a key's text, which may be None."""
    entries = [
        f"""    <TRACK TrackID="{number}" Name='Caf&#233; "{number}" Tonality="x" >' Artist="Ænn" Kind="WAV File"\r
           Location="file://localhost{quote(str(path))}" Rating="0"{_attribute("Tonality", key)}>\r
      <TEMPO Inizio="0.025" Bpm="128.00" Metro="4/4" Battito="1"/>\r
      <POSITION_MARK Name="Drop" Type="0" Start="7.525" Num="-1" Mood="new"/>\r
    </TRACK>\r\n"""
        for number, (path, key) in enumerate(tracks, 1)
    ]
    return f"""<?xml version="1.0" encoding="UTF-8"?>\r\n\r
<DJ_PLAYLISTS Version="1.0.0">\r
  <PRODUCT Name="rekordbox" Version="6.6.2" Company="AlphaTheta"/>\r
  <!-- <TRACK Location="file://localhost/old.mp3"/> -->\r
  <COLLECTION Entries="{len(entries)}">\r\n{"".join(entries)}  </COLLECTION>\r
  <PLAYLISTS><NODE Type="0" Name="ROOT" Count="1">\r
    <NODE Name="Set" Type="1" KeyType="0" Entries="1"><TRACK Key="1"/></NODE>\r
  </NODE></PLAYLISTS>\r
</DJ_PLAYLISTS>\r\n"""


def traktor_nml(tracks, volume="Macintosh HD"):
    """`tracks` are triples of a path, a key's number and a key's text, of which the last two may be None."""
    entries = [
        f'<ENTRY MODIFIED_DATE="2020/1/2" MODIFIED_TIME="3" TITLE="Café"><LOCATION '
        f"DIR={quoteattr(f'{path.parent.as_posix()}/'.replace('/', '/:'))} FILE={quoteattr(path.name)} "
        f'VOLUME="{volume}" VOLUMEID="1"></LOCATION>\n<INFO BITRATE="320000"{_attribute("KEY", text)}></INFO>\n'
        '<TEMPO BPM="128.000000" BPM_QUALITY="100.000000"></TEMPO>\n'
        + ("" if number is None else f'<MUSICAL_KEY VALUE="{number}"></MUSICAL_KEY>')
        + '<CUE_V2 NAME="Drop" DISPL_ORDER="0" TYPE="4" START="52.3" LEN="0" REPEATS="-1" HOTCUE="0"></CUE_V2>\n'
        "</ENTRY>\n"
        for path, number, text in tracks
    ]
    return f"""<?xml version="1.0" encoding="UTF-8" standalone="no" ?>
<NML VERSION="19"><HEAD COMPANY="www.native-instruments.com" PROGRAM="Traktor"></HEAD>
<COLLECTION ENTRIES="{len(entries)}">{"".join(entries)}</COLLECTION>
<PLAYLISTS><NODE TYPE="FOLDER" NAME="$ROOT"><SUBNODES COUNT="1"><NODE TYPE="PLAYLIST" NAME="Set">
<PLAYLIST ENTRIES="1" TYPE="LIST" UUID="1"><ENTRY><PRIMARYKEY TYPE="TRACK" KEY="C:/:a.mp3"></PRIMARYKEY></ENTRY>
</PLAYLIST></NODE></SUBNODES></NODE></PLAYLISTS>
</NML>
"""
