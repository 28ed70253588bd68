{#- The parts of the Word file: styles, header, footer, marks for a lab's header, body and settings. Lengths are twentieths of a point. -#}
{% set navy = "1F3A5F" %}
{% set tones = {"good": ("17662E", "F0F8F2"), "bad": ("A31515", "FDF0F0"), "open": ("8A5300", "FFF7EA")} %}
{% set body_styles = {"body": "BodyText", "small": "Note", "title": "Title", "subtitle": "Subtitle"} %}
{% set text_width = (7 * twips_per_in) | int %}
{% set shrink = [twips_per_in / 1440, 1] | min %}
{% set font %}<w:rFonts w:ascii="Arial" w:hAnsi="Arial" w:eastAsia="{{ east_asian_font }}" w:cs="{{ named_font or 'Arial' }}"/>{% endset %}
{% set right_tab %}<w:tabs><w:tab w:val="right" w:pos="{{ text_width }}"/></w:tabs>{% endset %}
{% macro run(text, style=none) -%}
<w:r>{% if style %}<w:rPr><w:rStyle w:val="Tas{{ style | capitalize }}"/></w:rPr>{% endif %}
  {%- for line in text.split("\n") %}{% if not loop.first %}<w:br/>{% endif %}<w:t xml:space="preserve">{{ line }}</w:t>{% endfor %}</w:r>
{%- endmacro %}
{% macro rich(text) %}{% for span in text %}
  {%- if span.link %}<w:hyperlink w:anchor="plot_{{ span.link }}">{{ run(span.text, "link") }}</w:hyperlink>
  {%- else %}{{ run(span.text, none if span.style == "plain" else span.style) }}{% endif %}
{%- endfor %}{% endmacro %}
{% macro title(heading) %}{% if heading.number %}{{ run(heading.number) }}<w:r><w:tab/></w:r>{% endif %}{{ rich(heading.text) }}{% endmacro %}
{% macro begin(code) -%}
<w:r><w:fldChar w:fldCharType="begin"/></w:r><w:r><w:instrText xml:space="preserve"> {{ code }} </w:instrText></w:r><w:r><w:fldChar w:fldCharType="separate"/></w:r>
{%- endmacro %}
{% set end %}<w:r><w:fldChar w:fldCharType="end"/></w:r>{% endset %}
{% macro style(id, name, points, before=0, after=0, colour="111111", bold=false, keep=false) %}
<w:style w:type="paragraph" w:styleId="{{ id }}"{% if id == "Normal" %} w:default="1"{% endif %}><w:name w:val="{{ name }}"/>
  {% if id != "Normal" %}<w:basedOn w:val="Normal"/>{% endif %}<w:qFormat/>
  <w:pPr>{% if keep %}<w:keepNext/>{% endif %}{{ caller("frame") }}<w:spacing w:before="{{ before * 20 }}" w:after="{{ after * 20 }}" w:line="240" w:lineRule="auto"/>{{ caller("level") }}</w:pPr>
  <w:rPr>{{ font if own_looks }}{% if bold %}<w:b/>{% endif %}<w:color w:val="{{ colour }}"/><w:sz w:val="{{ (points * 2 * (shrink if id.startswith("Table") else 1)) | round | int }}"/></w:rPr>
</w:style>
{% endmacro %}
<parts xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">
<styles>
{% for arguments in [
  ("Normal", "Normal", 9.5), ("BodyText", "Body Text", 9.5, 0, 6), ("Note", "Note", 8, 0, 6, "555555"),
  ("Title", "Title", 22, 18, 8, navy, true), ("Subtitle", "Subtitle", 16, 0, 14), ("Caption", "caption", 8, 3, 4),
  ("TOCHeading", "TOC Heading", 13, 0, 8, navy, true), ("Figure", "Figure", 9.5, 6, 0, "111111", false, true),
  ("TableNormalText", "Table Text", 8.5, 2, 2), ("TableSmallText", "Table Small Text", 7, 1, 1),
  ("TableTinyText", "Table Tiny Text", 6.5), ("AfterTable", "After Table", 6),
] %}
  {% call(place) style(*arguments) %}{% endcall %}
{% endfor %}
{% call(place) style("TasBullet", "TAS Bullet", 9.5, 0, 2) %}{% if place == "level" %}<w:ind w:left="360" w:hanging="360"/>{% endif %}{% endcall %}
{% for level, points in [(1, 13), (2, 11), (3, 9.5)] %}
  {% call(place) style("Heading%d" % level, "heading %d" % level, points, 18 - 3 * level, 5, navy, true, true) %}
    {% if place == "level" %}{% if level < 3 %}<w:ind w:left="480" w:hanging="480"/>{% endif %}<w:outlineLvl w:val="{{ level - 1 }}"/>{% endif %}
  {% endcall %}
{% endfor %}
{% for level in (1, 2) %}
  {% call(place) style("TOC%d" % level, "toc %d" % level, 9.5, 8 if level == 1 else 2, bold=level == 1) %}
    {% if place == "frame" %}<w:tabs><w:tab w:val="left" w:pos="{{ 400 * level }}"/><w:tab w:val="right" w:leader="dot" w:pos="{{ text_width }}"/></w:tabs>
    {% else %}<w:ind w:left="{{ 400 * (level - 1) }}"/>{% endif %}
  {% endcall %}
{% endfor %}
{% for id in ("Header", "Footer") %}
  {% call(place) style(id, id | lower, 7.5, colour="555555") %}{{ right_tab if place == "frame" }}{% endcall %}
{% endfor %}
{% for name, look in {
  "Sub": '<w:vertAlign w:val="subscript"/>', "Strong": "<w:b/>", "Link": '<w:color w:val="1A56A8"/>',
  "Code": '<w:rFonts w:ascii="Courier New" w:hAnsi="Courier New"/><w:sz w:val="14"/>',
  "Missing": '<w:i/><w:shd w:val="clear" w:color="auto" w:fill="FFF0B3"/>',
}.items() %}
<w:style w:type="character" w:styleId="Tas{{ name }}"><w:name w:val="TAS {{ name }}"/><w:rPr>{{ look | safe }}</w:rPr></w:style>
{% endfor %}
{% for name, (colour, _) in tones.items() %}
<w:style w:type="character" w:styleId="Tas{{ name | capitalize }}"><w:name w:val="TAS {{ name | capitalize }}"/><w:rPr><w:b/><w:color w:val="{{ colour }}"/></w:rPr></w:style>
{% endfor %}
{% for size, points, space in [("Normal", 8.5, 2), ("Small", 7, 1), ("Tiny", 6.5, 0)] %}
  {% call(place) style("Table%sHead" % size, "Table %s Head" % size, points, space, space, "FFFFFF", true, true) %}{% endcall %}
  {% call(place) style("Table%sGroup" % size, "Table %s Group" % size, points, space, space, bold=true) %}{% endcall %}
{% endfor %}
<w:style w:type="table" w:styleId="TasTable"><w:name w:val="TAS Table"/><w:tblPr><w:tblBorders>
{% for side in ("top", "left", "bottom", "right", "insideH", "insideV") %}<w:{{ side }} w:val="single" w:sz="4" w:color="B8C0CC"/>{% endfor %}
</w:tblBorders></w:tblPr></w:style>
</styles>
<header><w:p><w:pPr><w:pStyle w:val="Header"/></w:pPr>{{ run(document.title) }}
  {% if document.simulated %}<w:r><w:tab/></w:r>{{ run(mark, "bad") }}{% endif %}</w:p></header>
<footer><w:p><w:pPr><w:pStyle w:val="Footer"/></w:pPr>{{ run(document.footer) }}<w:r><w:tab/></w:r>
  {{ run("Not ready to file · Page " if document.obstacles else "Page ") }}{{ begin("PAGE") }}{{ end }}{{ run(" of ") }}{{ begin("NUMPAGES") }}{{ end }}</w:p></footer>
<marks>
{% if document.simulated or document.obstacles %}
<w:p><w:pPr><w:pStyle w:val="Note"/><w:jc w:val="right"/></w:pPr>
  {{ run([mark if document.simulated, "Not ready to file" if document.obstacles] | select | join(" · "), "bad") }}</w:p>
{% endif %}
</marks>
{% macro paragraph(style) %}<w:p><w:pPr><w:pStyle w:val="{{ style }}"/>{{ varargs | join }}</w:pPr>{{ caller() }}</w:p>{% endmacro %}
{% set keep %}<w:keepNext/>{% endset %}
{% set new_page %}<w:pageBreakBefore/>{% endset %}
{# A lab's headings may number themselves, but the text refers to our numbers. #}
{% set unnumbered %}<w:numPr><w:numId w:val="0"/></w:numPr>{% endset %}
{% macro table_row(table, cells, role, stays) %}
<w:tr><w:trPr>{% if cells | map("plain") | map("length") | max < 400 %}<w:cantSplit/>{% endif %}{% if role == "Head" %}<w:tblHeader/>{% endif %}</w:trPr>
  {% for cell in cells %}
    {% set spans = cells | length < table.aligns | length %}
    {% set fill = {"Head": navy, "Group": "E9EDF3"}.get(role, "F4F6F9" if loop.first and not table.caption else "") %}
<w:tc><w:tcPr><w:tcW w:w="{{ (twips_per_in * (table.widths_in | sum if spans else table.widths_in[loop.index0])) | int }}" w:type="dxa"/>
    {%- if spans %}<w:gridSpan w:val="{{ table.aligns | length }}"/>{% endif %}
    {%- if fill %}<w:shd w:val="clear" w:color="auto" w:fill="{{ fill }}"/>{% endif %}</w:tcPr><w:p><w:pPr><w:pStyle w:val="Table{{ table.size | capitalize }}{{ role }}"/>
    {{- keep if stays }}<w:jc w:val="{{ table.aligns[loop.index0] }}"/></w:pPr>{{ rich(cell) }}</w:p></w:tc>
  {% endfor %}
</w:tr>
{% endmacro %}
<body>
{% for block in document.blocks %}
  {% if block.kind == "heading" %}
    {% set id = first_id + loop.index %}
    {% call paragraph("Heading%d" % block.level, new_page if block.new_page else "", unnumbered) %}
      <w:bookmarkStart w:id="{{ id }}" w:name="{{ block.anchor }}"/>{{ title(block) }}<w:bookmarkEnd w:id="{{ id }}"/>
    {% endcall %}
  {% elif block.kind == "paragraph" %}
    {% call paragraph(body_styles[block.style]) %}{{ rich(block.text) }}{% endcall %}
  {% elif block.kind == "bullets" %}
    {% for item in block.items %}
      {% call paragraph("TasBullet") %}{{ run("•") }}<w:r><w:tab/></w:r>{{ rich(item) }}{% endcall %}
    {% endfor %}
    {% call paragraph("AfterTable") %}{% endcall %}
  {% elif block.kind in ("picture", "photo") %}
    {% set id = first_id + loop.index %}
    {% call paragraph("Figure") %}
      {% if block.kind == "picture" and block.label %}<w:bookmarkStart w:id="{{ id }}" w:name="plot_{{ block.label }}"/><w:bookmarkEnd w:id="{{ id }}"/>{% endif %}
      <w:r><w:drawing>{{ drawing(block) | safe }}</w:drawing></w:r>
    {% endcall %}
    {% if block.caption %}
      {% call paragraph("Caption") %}{{ rich(block.caption) }}{% endcall %}
    {% else %}
      {% call paragraph("AfterTable") %}{% endcall %}
    {% endif %}
  {% elif block.kind == "notice" %}
    {% set colour, wash = tones[block.tone] %}
    {% set frame %}<w:pBdr>
      {% for side in ("top", "left", "bottom") %}<w:{{ side }} w:val="single" w:sz="24" w:space="6" w:color="{{ colour if side == 'left' else wash }}"/>{% endfor %}
      </w:pBdr><w:shd w:val="clear" w:color="auto" w:fill="{{ wash }}"/><w:spacing w:after="60"/><w:ind w:left="180"/>
    {% endset %}
    {% call paragraph("BodyText", frame) %}
      <w:r><w:rPr><w:b/><w:color w:val="{{ colour }}"/><w:sz w:val="26"/></w:rPr><w:t>{{ block.title }}</w:t></w:r>
    {% endcall %}
    {% for line in block.lines %}
      {% call paragraph("BodyText", frame) %}{{ rich(line) }}{% endcall %}
    {% endfor %}
    {% call paragraph("AfterTable") %}{% endcall %}
  {% elif block.kind == "contents" %}
    {% call paragraph("TOCHeading", new_page) %}{{ run("Contents") }}{% endcall %}
    {# Plain page references, since LibreOffice would leave those inside a TOC field empty. #}
    {% for heading in document.contents %}
      {% call paragraph("TOC%d" % heading.level) %}
        <w:hyperlink w:anchor="{{ heading.anchor }}">{{ run(heading.number) }}<w:r><w:tab/></w:r>{{ run(heading.text | plain) }}<w:r><w:tab/></w:r>{{ begin("PAGEREF %s \\h" % heading.anchor) }}{{ end }}</w:hyperlink>
      {% endcall %}
    {% endfor %}
  {% else %}
    {% if block.caption %}
      {% call paragraph("Caption", keep) %}{{ rich(block.caption) }}{% endcall %}
    {% endif %}
    {% set margin = {"normal": 90, "small": 50, "tiny": 10}[block.size] %}
    {% set whole = block.keep_whole %}
<w:tbl><w:tblPr><w:tblStyle w:val="TasTable"/><w:tblW w:w="{{ text_width }}" w:type="dxa"/><w:jc w:val="center"/><w:tblLayout w:type="fixed"/>
<w:tblCellMar><w:left w:w="{{ margin }}" w:type="dxa"/><w:right w:w="{{ margin }}" w:type="dxa"/></w:tblCellMar></w:tblPr>
<w:tblGrid>{% for width_in in block.widths_in %}<w:gridCol w:w="{{ (twips_per_in * width_in) | int }}"/>{% endfor %}</w:tblGrid>
    {{ table_row(block, block.header, "Head", true) if block.header }}
    {% for row in block.rows %}
      {{ table_row(block, row.cells, "Group" if row.shaded else "Text", not loop.last and (whole or row.shaded)) }}
    {% endfor %}
</w:tbl>
    {% call paragraph("AfterTable") %}{% endcall %}
  {% endif %}
{% endfor %}
</body>
<settings><w:updateFields w:val="true"/></settings>
</parts>
