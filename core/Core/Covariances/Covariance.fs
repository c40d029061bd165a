namespace RbmFunctional

open RbmFunctional.Core

/// A way to estimate the covariance of an estimate, with the degrees of freedom of its intervals.
[<Sealed>]
type Covariance internal (name: string, check: Spec -> unit, make: Ingredients -> Spread option) =
    member internal _.Check(spec: Spec) : unit = check spec
    member internal _.Make(given: Ingredients) : Spread option = make given
    /// Its name in results.
    member _.Name: string = name

    /// j⁻¹ e j⁻ᵀ, with normal intervals, or a survey's t intervals. It is the default, and too small where a few rows or clusters carry an estimate.
    static member val Sandwich: Covariance = Covariance("sandwich", ignore, Spread.plain >> Some)

    /// j⁻¹, or its counterpart for quasi-likelihood and GEE, which holds if the model is right.
    static member val ModelBased: Covariance =
        Covariance("model-based", ModelBased.check, ModelBased.covariance >> Option.map (Spread.withFreedom infinity))

    /// The sandwich with each row's or cluster's score corrected for its leverage, and Satterthwaite's degrees of freedom
    /// for each contrast. It is the one for small samples.
    static member val Cr2: Covariance =
        Covariance(
            "cr2",
            Corrected.check "cr2" Remedy.Cr2,
            (fun given -> Corrected.leverageCorrected given.Effort given.Estimate)
        )

    /// The one-step jackknife over rows, clusters or two-way clusters, with one degree of freedom fewer than there are of them.
    static member val Cr3: Covariance =
        Covariance(
            "cr3",
            Corrected.check "cr3" Remedy.Cr3,
            (fun given -> Corrected.jackknife given.Effort given.Estimate)
        )

    /// The HAC sandwich with t intervals that allow for the share of the series that a window covers.
    static member val FixedB: Covariance =
        Covariance("fixed-b", Corrected.check "fixed-b" Remedy.FixedB, Corrected.fixedB >> Some)

    /// Its name.
    override _.ToString() : string = name
