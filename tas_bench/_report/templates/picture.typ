// Each chart on a page of its own size.
#set page(width: auto, height: auto, margin: 0pt)
#json("data.json").map(svg => image(bytes(svg), format: "svg")).join(pagebreak())
