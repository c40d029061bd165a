/// Refuses data that do not suit a regression's family.
module internal RbmFunctional.Core.Validation

open System
open RbmFunctional

/// It takes one comparison, since the processor cannot foresee which of two would hold.
let inline isZeroOrOne (y: float) : bool = y * (1.0 - y) = 0.0

/// What a response must be: the family's own rule, or else what its outcomes or its variance function need.
let ruleOf (family: FamilyParts) : (string * Func<float, float, bool>) option =
    let rule (text: string) (holds: float -> bool) =
        Some(text, Func<float, float, bool>(fun y _ -> holds y))

    match family.Outcomes |> Option.bind _.Variance, family.Shape with
    | _ when family.Rule.IsSome -> family.Rule
    | Some VarianceFunction.Binary, _ -> rule "this family needs responses of 0 or 1" isZeroOrOne
    | Some VarianceFunction.Mean, _ ->
        rule "counts must be whole numbers, zero or more" (fun y -> y >= 0.0 && Checks.isWhole y)
    | _, VarianceFunction.Mean -> rule "this family needs responses of zero or more" (fun y -> y >= 0.0)
    | _, VarianceFunction.Binary -> rule "this family needs responses from 0 to 1" (fun y -> y >= 0.0 && y <= 1.0)
    | _, (VarianceFunction.Square | VarianceFunction.Cube) ->
        rule "this family needs responses above zero" (fun y -> y > 0.0)
    | _ -> None

/// The name under which a family's dispersion is given terms.
[<Literal>]
let Dispersion = "dispersion"

/// Times that agree to this share of their size differ only by rounding, unless they are whole numbers.
[<Literal>]
let private Rounding = 1e-10

let isBefore (start: float) (stop: float) : bool =
    if Double.IsInteger start && Double.IsInteger stop then
        start < stop
    else
        stop - start > Rounding * abs stop

let validate (family: FamilyParts) (data: Data) : unit =
    let rows = data.Design.RowCount
    Checks.rowCount data.ResponseName rows data.Response.Length

    for weights in Option.toList data.Weights do
        Checks.rowCount data.WeightName rows weights.Length
        Checks.weights data.WeightName data.Describe weights

    // A row of weight zero is as good as deleted, so nothing in it can be wrong.
    let weights = defaultArg data.Weights [||]

    let inline weight (i: int) =
        if weights.Length = 0 then 1.0 else weights[i]

    let finite (what: string) (values: float[]) =
        Checks.rowCount what rows values.Length

        values
        |> Checks.each what data.Describe "it must be a finite number" (fun i value ->
            Double.IsFinite value || weight i = 0.0)

    finite data.ResponseName data.Response

    for rule, holds in Option.toList (ruleOf family) do
        data.Response
        |> Checks.each data.ResponseName data.Describe rule (fun i y -> holds.Invoke(y, weight i) || weight i = 0.0)

    Option.iter (finite "The offset") data.Offset

    for events in Option.toList data.Events do
        if not family.HasEvents then
            Checks.refuse $"The {family.Name} family has no censoring, so it takes no events."

        Checks.rowCount "The event" rows events.Length

        events
        |> Checks.each "The event" data.Describe "it must be 1, or 0 for a censored time" (fun i event ->
            event = 0.0 || event = 1.0 || weight i = 0.0)

    for starts in Option.toList data.Entries do
        if not family.HasEvents then
            Checks.refuse $"The {family.Name} family has no survival times, so it takes no times of entry."

        finite "The start" starts

        starts
        |> Checks.each
            "The start"
            data.Describe
            "an interval must start before it stops, by more than rounding"
            (fun i start -> isBefore start data.Response[i] || weight i = 0.0)

    for name, (design, offset) in data.Further do
        if not (Array.contains name family.FurtherNames) then
            if name <> Dispersion then
                Checks.refuse
                    $"The {family.Name} family has no further linear predictor '{name}'; it has {Checks.quoted family.FurtherNames}."
            elif family.DispersionPlace.IsNone then
                Checks.refuse $"The {family.Name} family has no dispersion, so that can have no formula."

        Checks.rowCount $"The design of '{name}'" rows design.RowCount
        Option.iter (finite $"The offset of '{name}'") offset

/// A family's likelihood can allow for late entry only if it knows the chance of surviving so long.
let validateLateEntry (family: FamilyParts) (data: Data) : unit =
    for starts in Option.toList data.Entries do
        if family.LogSurvival.IsNone then
            Checks.refuse
                $"The {family.Name} family does not allow for late entry; it must declare that with WithLateEntry."

        starts
        |> Checks.each "The start" data.Describe "it must be zero or more, as time is counted from zero" (fun i start ->
            start >= 0.0 || data.Weights |> Option.exists (fun weights -> weights[i] = 0.0))

/// Validates the data of a model that has one plain linear predictor.
let validatePlain (model: string) (family: FamilyParts) (data: Data) : unit =
    if data.Effects.IsSome || not data.Further.IsEmpty then
        Checks.refuse $"{model} has one linear predictor, with no fixed effects and no formula for a dispersion."

    if data.Random.IsSome || data.Variances.IsSome then
        Checks.refuse $"{model} takes no random effects and no known variances."

    validate family data
