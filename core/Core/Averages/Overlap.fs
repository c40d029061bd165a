namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// One arm of a treatment.
[<Sealed>]
type Arm internal (name: string, propensities: float[], counts: float[], weights: float[]) =
    [<Literal>]
    static let Bins = 20

    /// The treatment's level.
    member _.Name: string = name

    /// The number of its rows.
    member _.Rows: float = Array.sum counts

    /// The lowest propensity among them.
    member _.LowestPropensity: float = Array.min propensities

    /// The highest.
    member _.HighestPropensity: float = Array.max propensities

    /// (Σw)² / Σw² for its inverse-probability weights: the number of unweighted rows that would be as precise.
    member _.EffectiveSize: float =
        Array.sum (Array.map2 (*) counts weights) ** 2.0
        / Array.sum (Array.map2 (fun count w -> count * w * w) counts weights)

    member internal this.Fields: Fields =
        let histogram = Array.zeroCreate<float> Bins

        for propensity, count in Array.zip propensities counts do
            let bin = min (Bins - 1) (int (propensity * float Bins))
            histogram[bin] <- histogram[bin] + count

        row
            [
                "name" => name
                "rows" => this.Rows
                "lowestPropensity" => this.LowestPropensity
                "highestPropensity" => this.HighestPropensity
                "effectiveSize" => this.EffectiveSize
                "counts" => histogram
            ]

    /// Its size.
    override this.ToString() : string =
        $"{name}: {Checks.number this.Rows} rows, as precise as {Checks.number this.EffectiveSize}"

/// How well the two arms of a treatment can be compared.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Overlap internal (untreated: Arm, treated: Arm, balance: (string * struct (float * float))[], warnings: string[]) =
    inherit Reportable()

    /// The arm without the treatment.
    member _.Untreated: Arm = untreated

    /// The arm with it.
    member _.Treated: Arm = treated

    /// For each covariate of the propensity, the arms' difference in means over its standard deviation: before weighting, and after.
    member _.Balance: IReadOnlyDictionary<string, struct (float * float)> =
        readOnlyDict balance

    /// Extreme propensities, and covariates that stay unbalanced.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings

    interface IResult with
        member this.Fields =
            result
                ResultKind.Overlap
                [
                    "warnings" => this.Warnings
                    "arms" => [ untreated.Fields; treated.Fields ]
                    "balance"
                    => [
                        for name, struct (before, after) in balance ->
                            row [ "name" => name; "before" => before; "after" => after ]
                    ]
                ]

module internal Overlap =
    /// A row with less chance than this of its other arm has hardly any like it there.
    [<Literal>]
    let private Extreme = 0.01

    /// A common limit for a standardised difference.
    [<Literal>]
    let private Unbalanced = 0.25

    /// From the fit of the propensity, and the names of its levels.
    let create (ofTreated: bool) (levels: string * string) (propensity: Fit) : Overlap =
        let spec, chances = propensity.Model.Spec, Residuals.fitted propensity

        let arms, design =
            spec.Capabilities.Mean.Value.Response, spec.Capabilities.Predictors[0].Design

        let ones = Array.create arms.Length 1.0

        let counts, prior =
            defaultArg (Spec.counts spec) ones, defaultArg spec.Capabilities.Weights ones

        let weights =
            Array.map3
                (fun arm chance own ->
                    own * (if ofTreated then chance else 1.0)
                    / (if arm = 1.0 then chance else 1.0 - chance))
                arms
                chances
                prior

        let rowsOf (arm: float) =
            Rows.where (fun i -> arms[i] = arm && counts[i] > 0.0) arms.Length

        let untreated, treated = rowsOf 0.0, rowsOf 1.0

        let armOf (name: string) (rows: int[]) =
            Arm(name, Rows.pick rows chances, Rows.pick rows counts, Rows.pick rows weights)

        let mean (by: float[]) (value: int -> float) (rows: int[]) =
            (rows |> Array.sumBy (fun i -> counts[i] * by[i] * value i))
            / (rows |> Array.sumBy (fun i -> counts[i] * by[i]))

        let difference (column: Engine.Column) =
            let x (i: int) = column[i]

            let variance (rows: int[]) =
                let centre = mean prior x rows in mean prior (fun i -> (x i - centre) ** 2.0) rows

            let spread = sqrt (0.5 * (variance untreated + variance treated))

            let gap (by: float[]) =
                (mean by x treated - mean by x untreated) / spread

            struct (gap prior, gap weights)

        let balance =
            Array.zip design.NameList design.Columns
            |> Array.filter (fun (_, column) -> not (isNull column.Values))
            |> Array.map (fun (name, column) -> name, difference column)
            |> Array.filter (fun (_, struct (before, _)) -> Double.IsFinite before)

        let extreme =
            Array.append untreated treated
            |> Array.filter (fun i -> chances[i] > 1.0 - Extreme || (chances[i] < Extreme && not ofTreated))

        let unbalanced =
            balance |> Array.filter (fun (_, struct (_, after)) -> abs after > Unbalanced)

        let warnings =
            [|
                if extreme.Length > 0 then
                    $"{extreme.Length} row(s) have a propensity within {Checks.number Extreme} of 0 or 1, so the other arm has hardly any like them. There the effect rests on extrapolation, or on a few large weights."
                if unbalanced.Length > 0 then
                    $"After weighting, the arms still differ by more than {Checks.number Unbalanced} standard deviations in {Warnings.listed (Array.map fst unbalanced)}. The propensity model may be wrong."
            |]

        Overlap(armOf (fst levels) untreated, armOf (snd levels) treated, balance, warnings)
