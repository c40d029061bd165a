namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// A test of linear hypotheses.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type HypothesisTest
    internal (title: string, statistic: float, restrictions: int, freedom: float, pValue: float, warnings: string[]) =
    inherit Reportable()
    /// What was tested, and how.
    member _.Title: string = title

    /// The same test under another title.
    member _.WithTitle(other: string) : HypothesisTest =
        HypothesisTest(other, statistic, restrictions, freedom, pValue, warnings)

    member internal _.WithWarnings(others: string[]) : HypothesisTest =
        HypothesisTest(title, statistic, restrictions, freedom, pValue, others)

    /// The pivot, which is approximately chi-squared under the hypotheses.
    member _.Statistic: float = statistic
    /// The number of hypotheses.
    member _.DegreesOfFreedom: int = restrictions
    /// The second degrees of freedom of F; null where the p-value is not from F.
    member _.DenominatorDegreesOfFreedom: Nullable<float> = Tails.stated freedom
    /// From the chi-squared distribution, from F after a small-sample correction, or from the bootstrap.
    member _.PValue: float = pValue
    /// What the test rests on, where that is in doubt.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings

    interface IResult with
        member this.Fields =
            result
                ResultKind.Test
                [
                    "title" => this.Title
                    "statistic" => Checks.optional this.Statistic
                    "degreesOfFreedom" => this.DegreesOfFreedom
                    "pValue" => Checks.optional this.PValue
                    if Double.IsFinite freedom then
                        "denominatorDegreesOfFreedom" => freedom
                    if warnings.Length > 0 then
                        "warnings" => this.Warnings
                ]
