namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The estimates of a fit's fixed effects.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type FixedEffects internal (dimensions: EffectDimension[], absorbed: Absorption) =
    inherit Reportable()

    /// A row's sum is determined if it changes by less than this along a free direction of about unit size.
    [<Literal>]
    static let Determined = 1e-6

    let places =
        let firsts =
            dimensions |> Array.scan (fun first dimension -> first + dimension.Count) 0

        dimensions
        |> Array.mapi (fun d each ->
            lazy
                (each.Labels.Value
                 |> Seq.mapi (fun level label -> label, firsts[d] + level)
                 |> readOnlyDict))

    let placeOf (dimension: int) (label: string) =
        match places[dimension].Value.TryGetValue label with
        | true, place -> Some place
        | _ -> None

    /// The names of the dimensions.
    member _.Names: IReadOnlyList<string> =
        Array.AsReadOnly(dimensions |> Array.map _.Name)

    /// How the effects are told apart, since a constant can move from one dimension to another.
    member _.Normalisation: string =
        match (Array.filter id absorbed.Sums.Incidence.IsFixed).Length with
        | 0 -> "The effects include the intercept."
        | held ->
            $"The effects of the main dimension include the intercept. Of the other levels, {held} are held at zero: the first in the data of each set that rows connect."

    /// A dimension's effects by their keys: infinite where a level's rows are fitted perfectly, and NaN where it was otherwise dropped.
    member this.Item
        with get (dimension: string): IReadOnlyDictionary<string, float> =
            match dimensions |> Array.tryFindIndex (fun each -> each.Name = dimension) with
            | Some d ->
                readOnlyDict
                    [
                        for level in places[d].Value -> level.Key, absorbed.Levels.Value[level.Value]
                    ]
            | None ->
                Checks.refuse $"There are no effects of '{dimension}'; there are those of {Checks.quoted this.Names}."

    /// The sum of the effects of a key in each dimension. It is NaN if a key is new, or if no rows connect the keys.
    member _.Sum([<ParamArray>] keys: string[]) : float =
        Checks.rowCount "The list of keys" dimensions.Length keys.Length
        let found = Array.mapi placeOf keys |> Array.choose id

        let total (values: Lazy<float[]>) =
            found |> Array.sumBy (Array.get values.Value)

        if
            found.Length = keys.Length
            && (abs (total absorbed.Undetermined) < Determined
                || Double.IsInfinity(total absorbed.Levels))
        then
            total absorbed.Levels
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

            result
                ResultKind.Effects
                [
                    "normalisation" => this.Normalisation
                    "rows"
                    => (this.Names |> Seq.collect (fun name -> Seq.map (level name) this[name]))
                ]

/// What a fit says of its fixed effects.
module internal Absorption =
    let fields (each: Dimension) : Fields =
        row
            [
                "name" => each.Name
                "levels" => each.Estimated
                "perfect" => each.Perfect
                "singletons" => each.Singletons
            ]

    /// With fewer rows than this in the median unit, the bias of the next order is large.
    [<Literal>]
    let private FewestRows = 4

    /// Each effect takes up one row's residual. Beyond this share of the rows, that shortens an interval by a tenth.
    [<Literal>]
    let private ManyEffects = 0.19

    let warnings (options: Options) (model: Compiled) (absorbed: Absorption) : string list =
        let dropped =
            [
                for each in absorbed.Dimensions do
                    if each.Perfect > 0 then
                        $"{each.Perfect} level(s) of '{each.Name}' that are fitted perfectly"

                    if each.Singletons > 0 then
                        $"{each.Singletons} level(s) of '{each.Name}' with a single row"
            ]

        [
            if absorbed.DroppedRows > 0 then
                let levels =
                    if dropped.IsEmpty then
                        "the effects fit them perfectly"
                    else
                        "those of " + String.Join(", and ", dropped)

                $"{absorbed.DroppedRows} row(s) say nothing of the coefficients and were dropped: {levels}."
            if absorbed.MedianRows < FewestRows then
                $"The median unit has only {absorbed.MedianRows} rows, so much of the bias that the fixed effects cause stays, by any method."
            if
                options.IsSandwich
                && not options.SmallSample
                && model.Spec.Settings.Kernel.IsIndependent
                && float absorbed.Count > ManyEffects * Spec.copies model.Spec
            then
                "The effects take up a large share of the residuals, so the sandwich for independent rows is too small. Cluster by unit, or use the small-sample correction."
        ]
