/// What reports need to know of a parameter besides its numbers: its term, and what its exponential is.
module internal RbmFunctional.Core.Meaning

open System
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The columns of a term that is a baseline add up to one in every row, to within this.
[<Literal>]
let private Rounding = 1e-9

/// Each parameter that multiplies a design with named columns, and that design.
let designs (spec: Spec) : Map<int64, Design> =
    spec.Pieces
    |> Seq.collect _.Nodes()
    |> Seq.choose (fun node ->
        match node.Data with
        | :? Design as design when node.Op = Op.Dot && not (isNull node.Source) && design.TermList.Length > 0 ->
            Some(node.Source.Order, design)
        | _ -> None)
    |> Map.ofSeq

/// The places in θ of each term's coefficients, with their columns. A parameter without a design is a term of its own,
/// and a dispersion or another ancillary parameter is in none.
let private terms (spec: Spec) : (int[] * Column[]) list =
    let known, layout = designs spec, Layout spec.Parameters

    [
        for parameter in spec.Parameters do
            let first, indices = layout.OffsetOf parameter, Array.init parameter.Length id

            match known.TryFind parameter.Order with
            | _ when Capabilities.isAncillary spec.Capabilities parameter -> ()
            | Some design ->
                for _, own in Array.groupBy (Array.get design.TermList) indices do
                    Array.map ((+) first) own, Array.map (Array.get design.Columns) own
            | None ->
                for index in indices do
                    [| first + index |], [||]
    ]

/// Where each category of a response has a predictor with the same terms, those predictors.
let ofCategories (spec: Spec) : LinearPredictor[] =
    let predictors = spec.Capabilities.Predictors

    let hasCategories =
        spec.Capabilities.Quantities
        |> Array.exists (fun quantity -> quantity.Labels.Length > 0)

    predictors
    |> Array.filter (fun predictor -> hasCategories && predictor.Design.TermList = predictors[0].Design.TermList)

/// For each coefficient of the categories' predictors, its place in θ and that of its counterpart in the first.
let private counterparts (spec: Spec) : Map<int, int> =
    let layout, predictors = Layout spec.Parameters, ofCategories spec

    Map
        [
            for predictor in predictors do
                for index in 0 .. predictor.Coefficients.Length - 1 do
                    layout.OffsetOf predictor.Coefficients + index, layout.OffsetOf predictors[0].Coefficients + index
        ]

/// The names of each term's coefficients, in all the categories of a response.
let namesByTerm (spec: Spec) : string[] list =
    let names, first = Spec.names spec, counterparts spec

    terms spec
    |> List.map fst
    |> List.groupBy (fun places -> defaultArg (first.TryFind places[0]) places[0])
    |> List.map (snd >> Array.concat >> Array.map (Array.get names))

/// Whether some columns stand for an intercept, as all the levels of a factor do in a model without one.
let private isBaseline (columns: Column[]) : bool =
    let rows =
        columns
        |> Array.fold (fun most column -> if isNull column.Values then most else column.Values.Length) 1

    Seq.init rows (fun row -> columns |> Array.sumBy (fun column -> column[row]))
    |> Seq.forall (fun sum -> abs (sum - 1.0) < Rounding)

/// What the exponential of each element of θ is called, such as "odds ratio" or "baseline odds". An ancillary parameter
/// is no logarithm, and has None.
let ratioKinds (spec: Spec) (isAliased: int -> bool) : string option[] =
    let elements = Spec.elements spec
    let quantities = readOnlyDict (List.rev spec.Capabilities.Ratios)
    let kinds = Array.create elements.Length None

    for places, columns in terms spec do
        let isLevel = isBaseline columns && not (Array.exists isAliased places)

        for place in places do
            kinds[place] <-
                match quantities.TryGetValue elements[place] with
                | true, quantity when isLevel -> Some $"baseline {quantity}"
                | true, quantity -> Some $"{quantity} ratio"
                | _ -> Some Ratios.Unnamed

    kinds

/// The fields of an exponentiated result: each value's exponential under its new name, and what kind of ratio they are.
let ratioFields (kind: string option) (values: (string * Nullable<float>) list) : (string * obj) list =
    [
        for name, value in values do
            name
            => Checks.optional (
                if kind.IsSome then
                    exp (value.GetValueOrDefault nan)
                else
                    nan
            )
        "ratioKind" => Option.toObj kind
    ]
