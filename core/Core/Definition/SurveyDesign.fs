namespace RbmFunctional.Core

open System
open RbmFunctional.Engine

/// A stratum as it was sampled, whichever of its rows a model uses.
type internal Stratum =
    {
        /// What messages call it.
        Name: string
        /// The number of primary units that were drawn.
        Sampled: int
        /// Their share of the population's; zero for sampling with replacement.
        Fraction: float
    }

    /// Whether every unit of the population was drawn, so that the stratum adds no variance.
    member this.IsCertain: bool = this.Fraction = 1.0
    /// Whether it has a single unit, which says nothing of the variance within it.
    member this.IsLonely: bool = this.Sampled = 1 && not this.IsCertain

/// A stratified sample of primary units, on the rows of a model. A unit that has none of those rows has scores of zero, so
/// it appears only in its stratum's count.
[<NoEquality; NoComparison>]
type internal SurveyDesign =
    {
        Units: Partition
        /// Each unit's place among the strata.
        StratumOf: int[]
        Strata: Stratum[]
        CentresLonelyUnits: bool
        /// Each row's sampling weight, on any scale. The contributions already hold them; design effects read them here.
        Weights: float[]
    }

    /// The strata in which the model has rows.
    member this.StrataInUse: Stratum[] =
        Array.distinct this.StratumOf |> Array.map (Array.get this.Strata)

    /// The number of units that were drawn in those strata.
    member this.Sampled: int = this.StrataInUse |> Array.sumBy _.Sampled
    /// Those units less those strata.
    member this.Freedom: int = this.Sampled - this.StrataInUse.Length

module internal SurveyDesign =
    /// A stratum's sampling fraction, from the population sizes or the fractions in its rows.
    let private fractionOf (areFractions: bool) (name: string) (sampled: int) (given: float[]) : float =
        match given |> Array.filter (Double.IsNaN >> not) |> Array.distinct with
        | [||] -> Checks.refuse $"The population size is missing in {name}."
        | [| size |] when size <= 0.0 ->
            Checks.refuse $"The population size is {Checks.number size} in {name}; it must be positive."
        | [| fraction |] when areFractions -> fraction
        | [| size |] when size >= float sampled -> float sampled / size
        | [| size |] ->
            Checks.refuse
                $"The population size is {Checks.number size} in {name}, below the {sampled} primary unit(s) sampled there. Give the number of units in each stratum's population, or a sampling fraction for every stratum."
        | sizes ->
            Checks.refuse
                $"The population size varies within {name}: it is both {Checks.number sizes[0]} and {Checks.number sizes[1]}."

    /// Units are told apart within strata. Population sizes that are all at most 1 are sampling fractions.
    let create
        (centresLonelyUnits: bool)
        (populations: float[] option)
        (strata: Partition)
        (units: Partition)
        : SurveyDesign =
        let rows = strata.Labels.Length
        Checks.rowCount "The key of the primary units" rows units.Labels.Length

        for sizes in Option.toList populations do
            Checks.rowCount "The population size" rows sizes.Length

        let nested =
            if strata.Count = 1 then
                units
            else
                strata.Cross(units, ", unit ")

        let stratumOf = Indices.Pick(strata.Labels, nested.FirstRows())
        let counts = Partition(stratumOf, strata.Count).Sizes()
        let areFractions = not (Option.exists (Array.exists ((<) 1.0)) populations)

        let stratum (place: int) (members: int[]) =
            let name =
                if strata.Count = 1 then
                    "the sample"
                else
                    $"stratum '{strata.KeyOf.Invoke place}'"

            {
                Name = name
                Sampled = counts[place]
                Fraction =
                    match populations with
                    | Some sizes -> fractionOf areFractions name counts[place] (Array.map (Array.get sizes) members)
                    | None -> 0.0
            }

        {
            Units = nested
            StratumOf = stratumOf
            Strata = Array.mapi stratum (strata.Members())
            CentresLonelyUnits = centresLonelyUnits
            Weights = Array.create rows 1.0
        }

    let withWeights (weights: float[]) (design: SurveyDesign) : SurveyDesign = { design with Weights = weights }

    /// The design on some of its rows. Each stratum keeps its count of units.
    let take (rows: int[]) (design: SurveyDesign) : SurveyDesign =
        let units = design.Units.Take(rows, null)

        { design with
            Units = units
            StratumOf =
                units.FirstRows()
                |> Array.map (fun first -> design.StratumOf[design.Units.Labels[rows[first]]])
            Weights = Array.map (Array.get design.Weights) rows
        }

    let same (a: SurveyDesign) (b: SurveyDesign) : bool =
        a.Units.Labels = b.Units.Labels
        && a.StratumOf = b.StratumOf
        && a.Strata = b.Strata
        && a.CentresLonelyUnits = b.CentresLonelyUnits

    let describe (design: SurveyDesign) : string =
        match design.StrataInUse.Length with
        | 1 -> $"a survey of {design.Sampled} primary units"
        | strata -> $"a survey of {design.Sampled} primary units in {strata} strata"

    /// Refuses a design from which no variance can be estimated.
    let check (design: SurveyDesign) : unit =
        let strata = design.StrataInUse
        let lonely = strata |> Array.filter _.IsLonely

        if lonely.Length > 0 && not design.CentresLonelyUnits then
            let others =
                if lonely.Length > 1 then
                    $" and in {lonely.Length - 1} more"
                else
                    ""

            Checks.refuse
                $"There is only one primary unit in {lonely[0].Name}{others}, so the variance within it cannot be estimated. Merge it with a similar stratum, or centre it at the overall mean (--centre-lonely-units, or CentreLonelyUnits)."

        if strata |> Array.forall _.IsCertain then
            Checks.refuse
                "Every unit of the population is in the sample, in the strata that the model has rows in, so there is no sampling error. To infer about the process behind the population, leave out the population sizes."

        if design.Freedom = 0 then
            Checks.refuse
                "Every stratum has one primary unit, among those that the model has rows in, so the design has no degrees of freedom. Merge strata, or leave them out."

    /// K times the units' totals: each is centred in its stratum, and multiplied by (1 − n/N) n/(n − 1). A lonely unit is
    /// centred at the mean of all units, and so has a part in the result of each.
    let mix (design: SurveyDesign) : float[] -> float[] =
        let strata, all =
            Partition(design.StratumOf, design.Strata.Length), float design.Sampled

        let stratumOf (unit: int) = design.Strata[design.StratumOf[unit]]

        let lonely =
            Indices.Where(Array.init design.Units.Count (fun unit -> (stratumOf unit).IsLonely))

        fun totals ->
            let sums = strata.Sum totals
            let overall = Array.sum sums / all

            let centred (unit: int) (total: float) =
                let stratum = stratumOf unit
                let n = float stratum.Sampled

                if stratum.Sampled = 1 then
                    (1.0 - stratum.Fraction) * (total - overall)
                else
                    (1.0 - stratum.Fraction) * n / (n - 1.0)
                    * (total - sums[design.StratumOf[unit]] / n)

            let mixed = Array.mapi centred totals
            let shared = Array.sumBy (Array.get mixed) lonely / all
            mixed |> Array.map (fun value -> value - shared)
