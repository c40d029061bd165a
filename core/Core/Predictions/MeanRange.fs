/// The values that a mean can take, as its least and its most. Its scale is the logarithm of its distance from each
/// finite edge: the log scale for a positive mean, and the log-odds for a probability.
module internal RbmFunctional.Core.MeanRange

let unbounded: float * float = -infinity, infinity
let positive: float * float = 0.0, infinity
let probability: float * float = 0.0, 1.0

let holds (least: float, most: float) (value: float) : bool = value > least && value < most

/// A mean that is a difference, as a censored one is, may pass its edge by this share through rounding alone.
[<Literal>]
let private Rounding = 1e-9

let isImpossible (least: float, most: float) (value: float) : bool =
    max (least - value) (value - most) > Rounding * (1.0 + abs value)

/// A limit cut at the range's edges, which loses no coverage. That of an impossible estimate is left as it is.
let cut (least: float, most: float) (estimate: float) (limit: float) : float =
    if isImpossible (least, most) estimate then
        limit
    else
        max least (min most limit)

/// The range's scale at a value, with its first two derivatives.
let scaleAt (least: float, most: float) (value: float) : float * float * float =
    let below, above = value - least, most - value

    let logOf (distance: float) =
        if distance < infinity then log distance else 0.0

    if (least, most) = unbounded then
        value, 1.0, 0.0
    else
        logOf below - logOf above, 1.0 / below + 1.0 / above, 1.0 / (above * above) - 1.0 / (below * below)

/// A value moved by a margin, to first order, on the range's scale.
let moved (least: float, most: float) (value: float) (margin: float) : float =
    match least > -infinity, most < infinity with
    | false, false -> value + margin
    | true, false -> least + (value - least) * exp (margin / (value - least))
    | false, true -> most - (most - value) * exp (-margin / (most - value))
    | true, true ->
        let width = most - least
        least + width * Tails.shareLimit ((value - least) / width) (margin / width)

/// The share of the way to the range's edge that a shift takes a value; zero if it heads for no edge.
let wayToEdge (least: float, most: float) (value: float) (shift: float) : float =
    if holds (least, most) value then
        max (shift / (most - value)) (-shift / (value - least))
    else
        0.0

/// As in "outside 0 to 1".
let beyond (least: float, most: float) : string =
    if most = infinity then
        $"below {Checks.number least}"
    elif least = -infinity then
        $"above {Checks.number most}"
    else
        $"outside {Checks.number least} to {Checks.number most}"
