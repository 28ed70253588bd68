// Lays out data.json. Its strings are only ever placed as text, never evaluated.
#let report = json("data.json")
#let navy = rgb("#1f3a5f")
#let grey = rgb("#555555")
#let rule = 0.4pt + rgb("#b8c0cc")
#let tones = (good: rgb("#17662e"), bad: rgb("#a31515"), open: rgb("#8a5300"))
#let page-width = 7in
#let fallbacks = report.fonts

// A word that is wider than its cell may break anywhere. Boxes allow that without adding characters to it.
#let long-word = regex("[^\\s\\p{Han}]{7,}")
#let unbreakable = regex("(?:[^-]|-\\d)+-?")
#let fitted(string, room) = if string.contains(long-word) {
  show long-word: word => context {
    let width = measure(word).width
    let pieces = word.text.matches(unbreakable).map(found => found.text)
    let wide = width > room and pieces.any(piece => measure(piece).width > room)
    if wide { word.text.clusters().map(box).join() } else { word }
  }
  string
} else { string }

#let span(part, room) = {
  let body = if part.text.len() * 9pt > room { fitted(part.text, room) } else { part.text }
  if part.style == "plain" { body }
  else if part.style == "sub" { sub(typographic: false, size: 0.75em, body) }
  else if part.style == "strong" { strong(body) }
  else if part.style == "code" { text(font: ("DejaVu Sans Mono", ..fallbacks), size: 0.88em, body) }
  else if part.style == "missing" { highlight(fill: rgb("#fff0b3"), emph(body)) }
  else { text(fill: tones.at(part.style), weight: "bold", body) }
}
#let rich(parts, room: page-width) = parts.map(part => span(part, room)).join(default: [])

#let shade = rgb("#e9edf3")

// A block of short numbers, centred. As a table, each of its thousands of cells would take 14 kB.
#let draw-numbers(it) = context {
  let (size, height) = (6.6pt, 9pt)
  let widths = it.widths_in.map(width => width * 1in)
  let rules = range(1, widths.len()).map(count => widths.slice(0, count).sum())
  let rules = place(top, curve(stroke: rule, ..rules.map(x => (curve.move((x, 0pt)), curve.line((x, height)))).flatten()))
  let line(row) = {
    let bodies = row.cells.map(parts => text(size: size, weight: if row.shaded { "bold" } else { "regular" }, rich(parts)))
    let spaces = bodies.zip(widths).map(((body, width)) => (width - measure(body).width) / 2)
    let gaps = spaces.zip((0pt, ..spaces)).map(pair => h(pair.sum()))
    block(width: 100%, height: height, spacing: 0pt, stroke: rule, fill: if row.shaded { shade }, {
      rules
      place(horizon, gaps.zip(bodies).flatten().join())
    })
  }
  block(breakable: not it.keep_whole, above: 11pt, below: 11pt, {
    block(sticky: true, below: 5pt, text(size: 8pt, rich(it.caption)))
    it.rows.map(line).join()
  })
}

#let draw-table(it) = {
  let count = it.widths_in.len()
  let inset = (normal: (x: 5pt, y: 4.2pt), small: (x: 3pt, y: 3.2pt)).at(it.size)
  let cells(texts, wrap: body => body, ..style) = texts.enumerate().map(((index, parts)) => {
    let spans = texts.len() < count
    let room = if spans { page-width } else { it.widths_in.at(index) * 1in } - 2 * inset.x
    let short = parts.map(part => part.text.len() + 60 * part.text.matches("\n").len()).sum(default: 0) < 400
    table.cell(colspan: if spans { count } else { 1 }, breakable: not short, ..style, wrap(rich(parts, room: room)))
  })
  let names-rows = it.header.len() == 0 and count == 2
  block(breakable: not it.keep_whole, above: 11pt, below: 11pt, {
    if it.caption.len() > 0 { block(sticky: true, below: 5pt, text(size: 8pt, rich(it.caption))) }
    set text(size: (normal: 8.5pt, small: 7.2pt).at(it.size))
    set par(leading: 0.5em)
    table(
      columns: it.widths_in.map(width => width * 1in),
      align: (column, _) => (left: left, center: center, right: right).at(it.aligns.at(column)),
      inset: inset,
      stroke: rule,
      fill: (column, _) => if names-rows and column == 0 { rgb("#f4f6f9") },
      ..if it.header.len() > 0 {
        (table.header(..cells(it.header, fill: navy, wrap: text.with(fill: white, weight: "bold"))),)
      },
      ..it.rows.map(row => {
        if not row.shaded { return cells(row.cells) }
        let line = cells(row.cells, fill: shade, wrap: strong)
        if row.cells.len() < count { table.header(level: 2, repeat: false, ..line) } else { line }
      }).flatten(),
    )
  })
}

#let draw(it) = if it.kind == "heading" {
  if it.new_page { pagebreak(weak: true) }
  heading(level: it.level, outlined: it.level < 3, {
    if it.number != "" { box(width: 2.1em, it.number + " ") }
    rich(it.text)
  })
} else if it.kind == "paragraph" {
  let body = rich(it.text)
  if it.style == "title" { v(0.8in); block(text(size: 22pt, weight: "bold", fill: navy, body)) }
  else if it.style == "subtitle" { block(above: 16pt, below: 30pt, text(size: 16pt, body)) }
  else if it.style == "small" { par(text(size: 8pt, fill: grey, body)) }
  else { par(body) }
} else if it.kind == "bullets" {
  list(..it.items.map(rich.with(room: page-width - 0.3in)))
} else if it.kind == "table" {
  if it.size == "tiny" { draw-numbers(it) } else { draw-table(it) }
} else if it.kind == "picture" {
  block(breakable: false, above: 11pt, below: 11pt, {
    image(it.chart, width: it.width_in * 1in, alt: it.caption.map(part => part.text).join())
    block(above: 4pt, text(size: 8pt, rich(it.caption)))
  })
} else if it.kind == "notice" {
  let tone = tones.at(it.tone)
  block(width: 100%, inset: 11pt, below: 14pt, fill: tone.lighten(94%), stroke: (left: 3pt + tone), {
    block(text(size: 13pt, weight: "bold", fill: tone, it.title))
    for line in it.lines { block(above: 7pt, rich(line, room: page-width - 22pt)) }
  })
} else if it.kind == "contents" {
  pagebreak(weak: true)
  show outline.entry.where(level: 1): set block(above: 14pt)
  show outline.entry.where(level: 1): strong
  outline(title: "Contents", indent: 2.1em)
}

#set document(title: report.title)
#set text(font: ("Arial", "Liberation Sans", ..fallbacks), size: 9.3pt, lang: "en", ligatures: false)
#set text(cjk-latin-spacing: none)
#set par(spacing: 0.95em, leading: 0.58em)
#set page(
  paper: "us-letter",
  margin: (x: 0.75in, top: 0.85in, bottom: 0.8in),
  header: {
    set text(size: 7.5pt, fill: grey)
    report.title
    h(1fr)
    if report.simulated { text(fill: tones.bad, weight: "bold", size: 9pt, report.mark) }
    block(above: 4pt, line(length: 100%, stroke: rule))
  },
  footer: context {
    set text(size: 7.5pt, fill: grey)
    report.footer
    h(1fr)
    if report.obstacles.len() > 0 [Not ready to file · ]
    [Page #counter(page).display() of #counter(page).final().first()]
  },
)
#show heading: set text(fill: navy)
#show heading.where(level: 1): set text(size: 13pt)
#show heading.where(level: 1): set block(above: 20pt, below: 10pt)
#show heading.where(level: 2): set text(size: 11pt)
#show heading.where(level: 2): set block(above: 16pt, below: 8pt)
#show heading.where(level: 3): set text(size: 9.5pt)
#show heading.where(level: 3): set block(above: 13pt, below: 7pt)

#for it in report.blocks { draw(it) }
