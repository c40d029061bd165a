namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// What a fit says of its fixed effects.
module internal Absorption =
    let nameOf (set: EffectSet) (dimension: EffectDimension) : string =
        if set.Prefix = "" then
            dimension.Name
        else
            $"{set.Prefix}.{dimension.Name}"

    /// Each dimension's name, and its numbers of levels that are estimated, fitted perfectly, and alone.
    let private counts (absorbed: Absorbed) : (string * int * int * int) list =
        let count (holds: 'T -> bool) (values: 'T[]) =
            values |> Array.sumBy (fun value -> if holds value then 1 else 0)

        [
            for arrangement in Option.toList absorbed.Arrangement do
                for each in arrangement.Dimensions do
                    let set = absorbed.Sets[each.Set]

                    nameOf set.Effects.Set set.Effects.Set.Dimensions[each.Place],
                    count (fun place -> place >= 0) each.Places,
                    count Double.IsInfinity set.Limits[each.Place],
                    count Double.IsNaN set.Limits[each.Place]
        ]

    let fields (absorbed: Absorbed) : (string * obj) list =
        let line (name: string, levels: int, perfect: int, singletons: int) =
            row
                [
                    "name" => name
                    "levels" => levels
                    "perfect" => perfect
                    "singletons" => singletons
                ]

        match counts absorbed with
        | [] -> []
        | all -> [ "absorbed" => List.map line all ]

    /// With fewer rows than this in the median unit, the bias of the next order is large.
    [<Literal>]
    let private FewestRows = 4.0

    /// Effects that number this share of the rows change the curvature in a dispersion by half as it is corrected.
    [<Literal>]
    let private ManyEffects = 0.25

    /// The number of rows in the median unit, counting copies.
    let medianRows (model: Compiled) : float =
        match model.Absorbed.Arrangement with
        | Some each ->
            let sizes =
                match model.Spec.Settings.Frequency with
                | Some counts -> each.Units.Sum counts
                | None -> Array.map float (each.Units.Sizes())

            Array.Sort sizes
            sizes[sizes.Length / 2]
        | None -> infinity

    /// Why a column may have been dropped.
    let causeOfAliasing (model: Compiled) : string =
        if model.Spec.HasEffects then
            "constant within units, or a combination of the fixed effects and the parameters before it"
        elif model.Spec.Capabilities.Hazards.IsSome then
            "the same for all who are at risk together, as a column that is constant within strata or depends only on time is, or a combination of the columns before it. The baseline hazard stands for it"
        else
            "constant, or a combination of the columns before it"

    let warnings (model: Compiled) : string list =
        let levels =
            [
                for name, _, perfect, singletons in counts model.Absorbed do
                    if perfect > 0 then
                        $"{perfect} level(s) of '{name}' that are fitted perfectly"

                    if singletons > 0 then
                        $"{singletons} level(s) of '{name}' with a single row"

                if not model.Absorbed.Separated.IsEmpty then
                    "combinations of levels that are fitted perfectly"
            ]

        let dropped, median =
            Spec.copies model.Absorbed.Given - Spec.copies model.Spec, medianRows model

        // A row has one effect from each set, so sets with the same keys count once.
        let effects =
            (Absorbed.free model.Absorbed).Length / max 1 model.Absorbed.Sets.Length

        [
            if dropped > 0.0 then
                $"""{dropped} row(s) say nothing of the coefficients and were dropped: those of {String.Join(", and ", levels)}."""
            elif not levels.IsEmpty then
                $"""Some fixed effects have no finite estimate, and their rows say nothing through them: those of {String.Join(", and ", levels)}."""

            if median < FewestRows then
                $"The median unit has only {median} rows, so much of the bias that the fixed effects cause stays, by any method."
            elif Spec.copies model.Spec < FewestRows * float effects then
                $"There are only {Spec.copies model.Spec} rows for {effects} fixed effects, so much of the bias that they cause stays, by any method, and the standard errors may be too small."

            let scales = model.Spec.Capabilities.Ancillary |> Array.filter _.AtExactFit.IsSome

            if scales.Length > 0 && float effects > ManyEffects * Spec.copies model.Spec then
                $"The effects take up so many of the rows that the standard error of {Checks.quoted (scales |> Array.collect _.Parameter.Names)} is unreliable, with any covariance. Those of the coefficients are not touched by this."
        ]

/// The estimates of a fit's fixed effects.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type FixedEffects internal (model: Compiled, extended: float[]) =
    inherit Reportable()

    /// A row's sum is determined if it changes by less than this along a free direction of about unit size.
    [<Literal>]
    static let Determined = 1e-6

    let layout, arrangement = Spec.layout model.Spec, model.Absorbed.Arrangement.Value

    /// Each dimension with its name, and where its levels start.
    let dimensions =
        [|
            for set in model.Spec.Effects do
                for d, each in Array.indexed set.Dimensions ->
                    Absorption.nameOf set each, each, layout.OffsetOf set + set.FirstOf d
        |]

    let undetermined = lazy (Array.last (Compiled.freeDirections model))

    let shown =
        lazy
            (Absorbed.divergesTogether model.Absorbed
             |> Array.mapi (fun k diverges -> if diverges then infinity else extended[layout.Size + k]))

    /// The names of the dimensions.
    member _.Names: IReadOnlyList<string> =
        Array.AsReadOnly(dimensions |> Array.map (fun (name, _, _) -> name))

    /// How the effects are told apart, since a constant can move from one dimension to another.
    member _.Normalisation: string =
        let further = arrangement.Incidence.IsHeld[arrangement.Incidence.FirstFurther ..]

        let held = (Array.filter id further).Length

        [
            if held = 0 then
                "The effects include the intercept."
            else
                $"The effects of the main dimension include the intercept. Of the other levels, {held} are held at zero: the first in the data of each set that rows connect."
            for name, each, _ in dimensions do
                if each.IsSlope then
                    $"The intercepts are those where the covariate of '{name}' is {Checks.number each.Centre.Value}."
        ]
        |> String.concat " "

    /// A dimension's effects by their keys: infinite where a level's rows are fitted perfectly, and NaN where it was otherwise dropped.
    member this.Item
        with get (dimension: string): IReadOnlyDictionary<string, float> =
            match dimensions |> Array.tryFind (fun (name, _, _) -> name = dimension) with
            | Some(_, each, first) ->
                each.Labels.Value
                |> Array.mapi (fun level label -> label, shown.Value[first - layout.Size + level])
                |> readOnlyDict
            | None ->
                Checks.refuse $"There are no effects of '{dimension}'; there are those of {Checks.quoted this.Names}."

    /// The sum of the effects of a key in each dimension, or of the first set if there are several. It is NaN if a key is
    /// new, or if no rows connect the keys. Slopes are left out.
    member _.Sum([<ParamArray>] keys: string[]) : float =
        let intercepts =
            dimensions
            |> Array.take model.Spec.Effects[0].Dimensions.Length
            |> Array.filter (fun (_, each, _) -> not each.IsSlope)

        Checks.rowCount "The list of keys" intercepts.Length keys.Length

        let total (values: float[]) =
            Seq.zip keys intercepts
            |> Seq.sumBy (fun (key, (_, each, first)) ->
                match each.CodeOf key with
                | code when code < 0 -> nan
                | code -> values[first + code])

        if abs (total undetermined.Value) < Determined || Double.IsInfinity(total extended) then
            total extended
        else
            nan

    interface IResult with
        member this.Fields =
            let level (dimension: string) (each: KeyValuePair<string, float>) =
                row
                    [
                        "dimension" => dimension
                        "level" => each.Key
                        "estimate" => Tails.stated each.Value
                        "infinite" => (if Double.IsInfinity each.Value then sign each.Value else 0)
                    ]

            let rows = this.Names |> Seq.collect (fun name -> Seq.map (level name) this[name])
            result ResultKind.Effects [ "normalisation" => this.Normalisation; "rows" => rows ]
