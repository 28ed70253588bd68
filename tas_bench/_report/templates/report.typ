// Lays out data.json. Its strings are only ever placed as text, never evaluated.
#let report = json("data.json")
#let navy = rgb("#1f3a5f")
#let link-blue = rgb("#1a56a8")
#let grey = rgb("#555555")
#let rule = 0.4pt + rgb("#b8c0cc")
#let tones = (good: rgb("#17662e"), bad: rgb("#a31515"), open: rgb("#8a5300"))
#let page-width = 7in
#let fallbacks = report.fonts
// A long document is made in parts, which pdf_parts.py joins.
#let place-of(anchor) = if report.part == none { label(anchor) } else { "tas:" + anchor }
#let mono = ("DejaVu Sans Mono", ..fallbacks)

// A word that is wider than its cell may break anywhere. Boxes allow that without adding characters to it.
#let fitted(string, room) = if room == none { string } else {
  show regex("(-\\d|[^\\s\\p{Han}-]){4,}"): word => context {
    if measure(word).width > room { word.text.clusters().map(box).join() } else { word }
  }
  string
}

// A span is a plain string, or its text, its style and its link.
#let words(parts) = parts.map(part => if type(part) == str { part } else { part.first() }).join(default: "")
#let span(part, room) = {
  if type(part) == str { return fitted(part, room) }
  let (string, style, target) = part
  let body = fitted(string, room)
  if target != none { link(place-of(target), text(fill: link-blue, body)) }
  else if style == "sub" { sub(typographic: false, size: 0.75em, body) }
  else if style == "strong" { strong(body) }
  else if style == "code" { text(font: mono, size: 0.88em, body) }
  else if style == "missing" { highlight(fill: rgb("#fff0b3"), emph(body)) }
  else { text(fill: tones.at(style), weight: "bold", body) }
}
#let spans(parts, room) = parts.map(part => span(part, room)).join(default: [])
#let long-word = regex("\\S{22,}")
#let rich(parts, room: page-width) = spans(parts, if words(parts).contains(long-word) { room })

#let shade = rgb("#e9edf3")

#let draw-numbers(it) = block(breakable: false, above: 11pt, below: 11pt, {
  block(below: 5pt, text(size: 8pt, rich(it.caption)))
  // A character of this font is 0.602 em wide.
  set text(font: mono, size: calc.min(7pt, page-width / it.lines.first().first().len() / 0.61))
  for (line, shaded) in it.lines {
    block(width: 100%, spacing: 0pt, inset: (y: 2pt), fill: if shaded { shade }, line)
  }
})

#let draw-table(it) = {
  let count = it.widths_in.len()
  let size = (normal: 8.5pt, small: 7.2pt).at(it.size)
  let inset = (normal: (x: 5pt, y: 4.2pt), small: (x: 3pt, y: 3.2pt)).at(it.size)
  let cells(texts, wrap: body => body, ..style) = texts.enumerate().map(((index, (parts, is-tight))) => {
    let is-wide = texts.len() < count
    let room = if is-wide { page-width } else { it.widths_in.at(index) * 1in } - 2 * inset.x
    let short = words(parts).len() + 60 * words(parts).matches("\n").len() < 400
    let body = wrap(spans(parts, if is-tight { room }))
    table.cell(colspan: if is-wide { count } else { 1 }, breakable: not short, ..style, body)
  })
  let names-rows = it.header.len() == 0 and count == 2
  block(breakable: not it.keep_whole, above: 11pt, below: 11pt, {
    if it.caption.len() > 0 { block(sticky: true, below: 5pt, text(size: 8pt, rich(it.caption))) }
    set text(size: size)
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
  let number = if it.number != "" { box(width: 2.1em, it.number + " ") }
  [#heading(level: it.level, number + rich(it.text))#label(it.anchor)]
} else if it.kind == "paragraph" {
  let body = rich(it.text)
  if it.style == "title" { v(0.25in); block(text(size: 22pt, weight: "bold", fill: navy, body)) }
  else if it.style == "subtitle" { block(above: 14pt, below: 20pt, text(size: 16pt, body)) }
  else if it.style == "small" { par(text(size: 8pt, fill: grey, body)) }
  else { par(body) }
} else if it.kind == "bullets" {
  list(..it.items.map(rich.with(room: page-width - 0.3in)))
} else if it.kind == "table" {
  draw-table(it)
} else if it.kind == "numbers" {
  draw-numbers(it)
} else if it.kind == "picture" {
  block(breakable: false, above: 11pt, below: 11pt, {
    if it.bookmark != none { place(hide(heading(level: 4, it.bookmark))) }
    if it.label != none [#metadata(none)#label(it.label)]
    image(it.svg.file, page: it.svg.page, width: it.width_in * 1in, alt: words(it.caption))
    block(above: 4pt, text(size: 8pt, rich(it.caption)))
  })
} else if it.kind == "photo" {
  block(breakable: false, above: 11pt, below: 11pt, {
    image(it.bitmap, width: it.width_in * 1in, alt: if it.caption.len() > 0 { words(it.caption) } else { "Logo" })
    if it.caption.len() > 0 { block(above: 4pt, text(size: 8pt, rich(it.caption))) }
  })
} else if it.kind == "notice" {
  let tone = tones.at(it.tone)
  block(width: 100%, inset: 11pt, below: 14pt, fill: tone.lighten(94%), stroke: (left: 3pt + tone), {
    block(text(size: 13pt, weight: "bold", fill: tone, it.title))
    for line in it.lines { block(above: 7pt, rich(line, room: page-width - 22pt)) }
  })
} else if it.kind == "contents" {
  pagebreak(weak: true)
  heading(outlined: false, "Contents")
  for entry in report.contents {
    let number = if report.part == none { context counter(page).at(label(entry.anchor)).first() } else {
      report.part.pages.at(entry.anchor, default: 1)
    }
    let line = [#box(width: 2.1em, entry.number + " ")#rich(entry.text) #box(width: 1fr, repeat(gap: 0.15em)[.]) #number]
    let line = link(place-of(entry.anchor), line)
    if entry.level == 1 { block(above: 14pt, below: 6pt, strong(line)) } else { block(spacing: 6pt, inset: (left: 2.1em), line) }
  }
}

#set document(title: report.title)
#set text(font: ("Arial", "Liberation Sans", ..fallbacks), size: 9.3pt, lang: "en", ligatures: false)
#set text(cjk-latin-spacing: none)
#set par(spacing: 0.95em, leading: 0.58em)
#set page(
  paper: report.paper,
  margin: (x: ((a4: 210mm, us-letter: 8.5in).at(report.paper) - page-width) / 2, top: 0.85in, bottom: 0.8in),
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
    let (first, count) = if report.part == none { (1, counter(page).final().first()) } else { (report.part.first, report.part.count) }
    [Page #(here().page() + first - 1) of #count]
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
