namespace RbmFunctional

open RbmFunctional.Core

/// The groups of a regression's random effects, and the covariates that those multiply.
[<NoEquality; NoComparison>]
type internal RandomTerms =
    {
        Name: string
        Keys: obj[]
        /// The number of each row's group, in order of first appearance.
        Groups: int[]
        Count: int
        Design: Design
    }

module internal RandomTerms =
    let create (name: string) (keys: 'Key seq) (design: Design) : RandomTerms =
        // fsharplint:disable-next-line NoImpureFunctions
        let numbers = System.Collections.Generic.Dictionary<obj, int>()
        let all = keys |> Seq.map box |> Seq.toArray

        let numberOf (row: int) (key: obj) =
            if isNull key then
                Checks.refuse $"The group of row {row + 1} is missing."

            numbers.TryAdd(key, numbers.Count) |> ignore
            numbers[key]

        let groups = Array.mapi numberOf all

        {
            Name = name
            Keys = all
            Groups = groups
            Count = numbers.Count
            Design = design
        }

[<NoEquality; NoComparison>]
type internal Data =
    {
        Design: Design
        Response: float[]
        /// 1 where a response was seen, and 0 where it was censored.
        Events: float[] option
        /// The time after which each row is under observation, where that is not the origin.
        Entries: float[] option
        Weights: float[] option
        /// Whether the weights are known to be numbers of trials, even if every response is 0 or 1.
        AreTrials: bool
        Offset: float[] option
        Effects: Effects option
        Random: RandomTerms option
        /// The rows' sampling variances, where those are known.
        Variances: float[] option
        /// The covariates and any offset of the linear predictors after the first, by name.
        Further: (string * (Design * float[] option)) list
        ResponseName: string
        WeightName: string
        Describe: int -> string
    }

    /// The values of the rows that have a positive weight.
    member this.InUse(values: float[]) : float[] =
        match this.Weights with
        | Some weights when Array.contains 0.0 weights ->
            Array.zip weights values |> Array.filter (fst >> (<) 0.0) |> Array.map snd
        | _ -> values

/// The data of a regression.
[<Sealed>]
type RegressionData internal (data: Data) =
    member internal _.Data: Data = data

    /// Its size and covariates.
    override _.ToString() : string =
        $"{data.Design.RowCount} rows of a response on {Checks.quoted data.Design.Names}"

namespace RbmFunctional.FSharp

open RbmFunctional
open RbmFunctional.Core

/// The data of a regression.
[<RequireQualifiedAccess>]
module RegressionData =
    /// A response and its covariates.
    let create (design: Design) (response: float seq) : RegressionData =
        RegressionData
            {
                Design = design
                Response = Frozen.kept response
                Events = None
                Entries = None
                Weights = None
                AreTrials = false
                Offset = None
                Effects = None
                Random = None
                Variances = None
                Further = []
                ResponseName = "The response"
                WeightName = "The weight"
                Describe = Checks.rowName
            }

    /// Prior weights: the m of each family's variance, and for a binomial proportion its number of trials.
    let withWeights (weights: float seq) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Weights = Some(Seq.toArray weights)
                AreTrials = false
            }

    /// Numbers of trials, which stay so even if every proportion is 0 or 1.
    let withTrials (trials: float seq) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Weights = Some(Seq.toArray trials)
                AreTrials = true
            }

    /// For survival times: 1 where the event was seen, and 0 where the time is censored. Without them none is censored.
    let withEvents (events: float seq) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Events = Some(Seq.toArray events)
            }

    /// For survival times: the time after which each row is under observation, for late entry and for covariates that change.
    let withEntries (starts: float seq) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Entries = Some(Seq.toArray starts)
            }

    /// Fixed effects in the first linear predictor, which stand for its intercept.
    let withEffects (effects: Effects) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Effects = Some effects
                Design = data.Data.Design.Without "(Intercept)"
            }

    /// Normal random effects in the first linear predictor: for each group of equal keys, one for each column of a design.
    /// Their variances and covariances are the last parameters, and are called after `name`.
    let withRandomEffects (name: string) (groups: 'Key seq) (design: Design) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Random = Some(RandomTerms.create name groups design)
            }

    /// Known sampling variances of a Gaussian response, which make a random-effects meta-analysis. Each row is a study with
    /// an effect of its own, unless other random effects are given.
    let withVariances (variances: float seq) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Variances = Some(Seq.toArray variances)
            }

    /// A known part of the linear predictor.
    let withOffset (offset: float seq) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Offset = Some(Seq.toArray offset)
            }

    /// The covariates and any offset of one of the family's further linear predictors; or, under the name "dispersion",
    /// of the logarithm of its dispersion, precision or scale.
    let withPredictor (name: string) (design: Design) (offset: float[] option) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                Further = (name, (design, Option.map Array.copy offset)) :: data.Data.Further
            }

    /// Says what messages call the response, the weights and a row.
    let described (response: string) (weights: string) (row: int -> string) (data: RegressionData) : RegressionData =
        RegressionData
            { data.Data with
                ResponseName = response
                WeightName = weights
                Describe = row
            }
