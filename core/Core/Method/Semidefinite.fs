/// Searches over a covariance matrix through its Cholesky factor. There every value is allowed, and a singular matrix is a
/// maximum like any other, where among variances and covariances it would lie on a curved boundary.
module internal RbmFunctional.Core.Semidefinite

open RbmFunctional
open RbmFunctional.Engine

let private dimension (lower: 'T[]) : int = int (sqrt (2.0 * float lower.Length))

/// The row and the column of each element of a lower triangle.
let cells (lower: 'T[]) : (int * int)[] =
    [|
        for r in 0 .. dimension lower - 1 do
            for c in 0..r -> r, c
    |]

/// C Cᵀ.
let private square (add: 'T[] -> 'T) (times: 'T -> 'T -> 'T) (factor: 'T[]) : 'T[] =
    cells factor
    |> Array.map (fun (r, c) ->
        add
            [|
                for k in 0..c -> times factor[Integral.Place(r, k)] factor[Integral.Place(c, k)]
            |])

/// Cholesky's factor, which has NaN from the first pivot on that is negative.
let private factorOf (covariance: float[]) : float[] =
    let factor = Array.copy covariance

    for place, (r, c) in Array.indexed (cells covariance) do
        let rest =
            covariance[place]
            - Array.sum
                [|
                    for k in 0 .. c - 1 -> factor[Integral.Place(r, k)] * factor[Integral.Place(c, k)]
                |]

        factor[place] <-
            if r = c then
                sqrt rest
            else
                rest / factor[Integral.Place(c, c)]

    factor

/// The places in θ of each covariance matrix.
let placesOf (spec: Spec) : int[] list =
    spec.Capabilities.Covariances |> List.map (Array.map (Spec.placeIn spec))

let private changed (change: float[] -> float[]) (matrices: int[] list) (theta: float[]) : float[] =
    let result = Array.copy theta

    for places in matrices do
        (places, change (Rows.pick places theta))
        ||> Array.iter2 (fun place value -> result[place] <- value)

    result

/// A vector with the matrix at each set of places replaced by its factor.
let toFactors (matrices: int[] list) (theta: float[]) : float[] = changed factorOf matrices theta

/// The inverse of `toFactors`.
let toMatrices (matrices: int[] list) (factors: float[]) : float[] =
    changed (square Array.sum (*)) matrices factors

/// The model with each covariance matrix's elements standing for those of its factor. None where the analyst has bounded or
/// penalised the matrix itself, and for a stack, whose equations belong to the elements as they are.
let inFactors (model: Compiled) : Compiled option =
    let spec = model.Spec

    let elements, places =
        Array.concat spec.Capabilities.Covariances, Array.concat (placesOf spec)

    let squares =
        spec.Capabilities.Covariances
        |> Seq.collect (fun own -> Array.zip own (square Expr.Sum (*) (Array.map Element.value own)))
        |> readOnlyDict

    let exchange (node: Expr) =
        match node.Op with
        | Op.Element when squares.ContainsKey(Element.ofExpr node) -> squares[Element.ofExpr node]
        | _ -> node

    let start (theta: float[]) =
        spec.Settings.Starts
        |> List.fold (fun sofar (element, value) -> Array.updateAt (Spec.placeIn spec element) value sofar) theta
        |> toFactors (placesOf spec)

    if
        elements.Length = 0
        || not spec.IsObjective
        || spec.Capabilities.Start.IsStages
        || Array.exists (Array.get (Restraints.penalised spec)) places
        || spec.Settings.Bounds
           |> List.exists (fun (element, _, _) -> Array.contains element elements)
    then
        None
    else
        let pieces = spec.Pieces |> Array.map _.Rewritten(exchange)

        Some
            { model with
                Compiled.Spec.Contributions.Pieces = pieces
                Compiled.Spec.Settings.Starts = []
                Compiled.Spec.Capabilities.Margins = None
                // The expected information is singular at a zero of the factor, so it cannot stand in for j here.
                Compiled.Spec.Capabilities.Outcomes = None
                Compiled.Spec.Capabilities.Start =
                    match spec.Capabilities.Start with
                    | Start.Pilot(pilot, complete) -> Start.Pilot(pilot, complete >> start)
                    | Start.Rule rule -> Start.Rule(rule >> Seq.map start)
                    | _ -> Start.Rule(fun () -> [ start (Spec.declared spec) ])
                Problem = Compiled.problemOf model spec.Settings.Frequency model.Smoothing.Groups pieces
                Lower =
                    model.Lower
                    |> Array.mapi (fun k lower -> if Array.contains k places then -infinity else lower)
                Constraints =
                    model.Constraints
                    |> Array.filter (fun edge -> not (Array.contains edge.Parameter places))
            }

/// An element of a factor's diagonal is zero if it is below this many of its standard errors.
[<Literal>]
let private Vanished = 1e-4

/// What makes a covariance matrix singular, given the first zero on its factor's diagonal.
let private describe (names: string[]) (covariance: float[]) (k: int) : string =
    let variance (r: int) = names[Integral.Place(r, r)]

    if covariance[Integral.Place(k, k)] = 0.0 then
        $"'{variance k}' is zero"
    elif k = 1 then
        $"the correlation that '{names[1]}' gives is {sign covariance[1]}"
    else
        $"the effect with '{variance k}' is a combination of the others"

/// θ from an estimate of the factors, and the constraints that hold each matrix which is singular.
let ofFactors (model: Compiled) (estimate: Estimate) : float[] * Constraint list =
    let factors, size = Solution.theta estimate, model.Names.Length

    let isZero (place: int) =
        let direction = model.Parameters.Reduce(Vectors.Unit(size, place, factors[place]))
        abs (Vectors.Dot(direction, estimate.Point.Slope.Times direction)) < Vanished * Vanished

    let zeros = Array.concat (placesOf model.Spec) |> Array.filter isZero

    let firstZero (places: int[]) =
        Array.init (dimension places) (fun k -> places[Integral.Place(k, k)])
        |> Array.tryFindIndex (fun place -> Array.contains place zeros)

    let theta =
        factors
        |> Array.mapi (fun place value -> if Array.contains place zeros then 0.0 else value)
        |> toMatrices (placesOf model.Spec)

    theta,
    [
        for places in placesOf model.Spec do
            for k in Option.toList (firstZero places) do
                let text =
                    describe (Array.map (Array.get model.Names) places) (Rows.pick places theta) k

                for place in places do
                    match model.Constraints |> Array.tryFind (fun edge -> edge.Parameter = place) with
                    | Some bound when places.Length = 1 -> bound
                    | _ -> Compiled.pinning model place text theta[place]
    ]

/// Rounding may leave a singular matrix's correlations this far beyond what is possible.
[<Literal>]
let private Rounding = 1e-9

/// The names of the elements of the first matrix that is no covariance at θ.
let impossible (model: Compiled) (theta: float[]) : string[] option =
    let raised (places: int[]) =
        (Rows.pick places theta, cells places)
        ||> Array.map2 (fun value (r, c) -> if r = c then value * (1.0 + Rounding) + 1e-300 else value)

    placesOf model.Spec
    |> List.tryFind (raised >> factorOf >> Vectors.AreFinite >> not)
    |> Option.map (Array.map (Array.get model.Names))
