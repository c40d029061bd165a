namespace RbmFunctional

open System
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// A test of one quantity against zero, and its interval. NaN stands for what does not exist.
type internal Pivotal =
    {
        Statistic: float
        PValue: float
        Freedom: float
        Below: float * LimitStatus
        Above: float * LimitStatus
        IsLikelihoodRatio: bool
    }

module internal Pivotal =
    let wald (level: float) (estimate: float) (error: float) (freedom: float) : Pivotal =
        let statistic, reach =
            (if error > 0.0 then estimate / error else nan), Tails.quantile level freedom

        {
            Statistic = statistic
            PValue = Tails.twoSided statistic freedom
            Freedom = (if Double.IsNaN error then nan else freedom)
            Below = estimate - reach * error, LimitStatus.Found
            Above = estimate + reach * error, LimitStatus.Found
            IsLikelihoodRatio = false
        }

    /// Wald's limits on the scale of a range. Zero is the edge of a positive quantity, where Wald's test does not hold.
    let within (range: float * float) (level: float) (estimate: float) (error: float) (freedom: float) : Pivotal =
        let plain, margin =
            wald level estimate error freedom, Tails.quantile level freedom * error

        if range = MeanRange.unbounded then
            plain
        else
            { plain with
                Statistic = nan
                PValue = nan
                Below = MeanRange.moved range estimate -margin, LimitStatus.Found
                Above = MeanRange.moved range estimate margin, LimitStatus.Found
            }

    let none: Pivotal = wald 0.95 nan nan infinity

    /// From the profile of the penalised log-likelihood along one linear function that lies within `range`.
    let profiled (level: float) (freedom: float) (range: float * float) (restriction: Restriction) : Pivotal =
        let ratio = Inversion.likelihoodRatio restriction

        let below, above =
            Inversion.limits restriction ratio (Tails.quantile level freedom) range

        let root =
            match Restriction.solve restriction restriction.Estimate.Point [| 0.0 |] with
            | Some point -> Math.CopySign(sqrt (max 0.0 (ratio point)), (Restriction.centre restriction)[0])
            | None -> nan

        {
            Statistic = root
            PValue = Tails.twoSided root freedom
            Freedom = freedom
            Below = below
            Above = above
            IsLikelihoodRatio = true
        }

/// One row of a fit's table. Whatever does not exist is null.
[<Sealed>]
type Coefficient
    internal
    (
        name: string,
        estimate: float,
        error: float,
        pivotal: unit -> Pivotal,
        limit: float,
        aliased: bool,
        infinite: bool,
        designEffect: unit -> float
    ) =
    /// The parameter's name.
    member _.Name: string = name
    /// Null if it is infinite, aliased or undetermined, or if the fit failed.
    member _.Estimate: Nullable<float> = Checks.optional estimate
    /// The standard error.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The lower limit of the Wald interval, which for a variance of random effects is found on the log scale; for a separated
    /// term, of the profile interval.
    member _.Lower: Nullable<float> = Checks.optional (fst (pivotal ()).Below)
    /// The upper limit of the same interval.
    member _.Upper: Nullable<float> = Checks.optional (fst (pivotal ()).Above)
    /// The estimate in standard errors; for a separated term, the signed root of the likelihood ratio.
    member _.Statistic: Nullable<float> = Checks.optional (pivotal ()).Statistic
    /// The two-sided p-value of that statistic, against zero. A variance of random effects has neither.
    member _.PValue: Nullable<float> = Checks.optional (pivotal ()).PValue
    /// The degrees of freedom of its t interval; null for a normal one.
    member _.DegreesOfFreedom: Nullable<float> = Tails.stated (pivotal ()).Freedom
    /// Whether its test and limits are from the penalised likelihood ratio, as a separated term's are.
    member _.IsLikelihoodRatio: bool = (pivotal ()).IsLikelihoodRatio

    /// In a survey, its variance over that in a simple random sample of as many rows, drawn with replacement.
    member _.DesignEffect: Nullable<float> = Checks.optional (designEffect ())

    /// 1 or −1 if this estimate is infinite with that sign, else 0.
    member _.Infinite: int =
        if infinite && Double.IsInfinity limit then
            sign limit
        else
            0

    /// Whether separation leaves its M-estimate infinite or undetermined, whichever method was used.
    member _.IsSeparated: bool = limit <> 0.0 || Double.IsNaN limit
    /// Whether its column was dropped as a combination of earlier ones.
    member _.IsAliased: bool = aliased

    /// The estimate and its standard error.
    override this.ToString() : string =
        $"{name}: {Checks.shown this.Estimate} (standard error {Checks.shown this.StdError})"

/// From named values of one parameter, the fields that hold them as ratios; none unless its fit is exponentiated.
type internal RatioFields = (string * Nullable<float>) list -> (string * obj) list

/// A coefficient as it is stored.
module internal CoefficientFields =
    let usual (each: Coefficient) : (string * obj) list =
        [
            "name" => each.Name
            "estimate" => each.Estimate
            "stdError" => each.StdError
            "lower" => each.Lower
            "upper" => each.Upper
            "statistic" => each.Statistic
            "pValue" => each.PValue
            "infinite" => each.Infinite
            "separated" => each.IsSeparated
            "aliased" => each.IsAliased
        ]

    let underSeparation (profiled: Pivotal option) (each: Coefficient) : (string * obj) list =
        match profiled with
        | Some found ->
            [
                "test" => "likelihood-ratio"
                "lowerStatus" => snd found.Below
                "upperStatus" => snd found.Above
            ]
        | None -> [ "test" => (if each.Lower.HasValue then "wald" else null) ]

    let corrected
        (range: float * float)
        (level: float)
        (ratios: RatioFields)
        (own: Coefficient)
        (each: Lengthened)
        : Fields =
        let pivotal = Pivotal.within range level own.Estimate.Value each.Error each.Freedom
        let lower, upper = fst pivotal.Below, fst pivotal.Above

        row
            [
                "name" => own.Name
                "stdError" => each.Error
                "df" => each.Freedom
                "pValue" => Checks.optional pivotal.PValue
                "lower" => lower
                "upper" => upper
                yield! ratios [ "ratioLower", Nullable lower; "ratioUpper", Nullable upper ]
            ]
