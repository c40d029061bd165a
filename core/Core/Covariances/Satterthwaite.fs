namespace RbmFunctional.Core

open System
open RbmFunctional.Engine

/// The working model under which the distribution of a cr2 variance is found: ψ_g has the covariance
/// Ω_g = (H_g Ω + Ω H_gᵀ)/2, which is j_g where Ω is a symmetric j.
[<NoEquality; NoComparison>]
type internal WorkingModel =
    {
        Leverage: Leverage
        Omega: Dense
        /// Whether H_g Ω is symmetric, which saves three quarters of the work.
        IsSymmetric: bool
        /// Each batch, with the matrices I + SᵀΦᵀ and WᵀΩW Φᵀ.
        Batches: (Leverages * Batch * Batch)[]
    }

/// Degrees of freedom for cr2, from the mean and variance of its quadratic form.
///
/// For a contrast c, let a_g = (I − H_g)^(−1/2)ᵀ j⁻ᵀc, c_g = H_gᵀa_g and y_g = H_g Ω a_g / 2. The corrected
/// contributions then have the covariance P = diag(c_gᵀΩ a_g) − Y Cᵀ − C Yᵀ, which is never formed.
module internal Satterthwaite =
    let create (leverage: Leverage) (omega: Dense) (isSymmetric: bool) (all: Correction[]) : WorkingModel =
        let withProduct (correction: Correction) =
            let batch = correction.Of
            let identity = Batch.Identity(batch.S.Rows, batch.Units.Length)
            let turned = correction.Phi.TransposeTimes identity

            let inner =
                if isSymmetric then
                    batch.Inner
                else
                    batch.W.TransposeTimes(batch.W.After omega)

            batch, identity.Add(batch.S, turned, true), inner.Times turned

        {
            Leverage = leverage
            Omega = omega
            IsSymmetric = isSymmetric
            Batches = Threads.map withProduct all
        }

    /// γ and δ, for which c_g = Wγ and 2y_g = Uδ.
    let private coordinates
        (batch: Leverages, toGamma: Batch, toDelta: Batch)
        (v: float[], omegaV: float[])
        : Batch * Batch =
        let plain = batch.U.TransposeTimes v
        toGamma.Times plain, (batch.W.TransposeTimes omegaV).Add(toDelta, plain, false)

    /// The sums over units that the moments of one element (s, t) of a covariance need.
    [<NoEquality; NoComparison>]
    type private Sums =
        {
            /// tr P_st; the terms of the variance that the diagonals give; and their bound, without P's low-rank part.
            Scalars: float[]
            /// C_sᵀC_t, and unless the model is symmetric 4Y_sᵀY_t, 2C_sᵀY_t and 2Y_sᵀC_t.
            Products: Dense[]
        }

    let private add
        (batch: Leverages)
        (sums: Sums)
        ((gammaS, deltaS): Batch * Batch)
        ((gammaT, deltaT): Batch * Batch)
        : unit =
        // The diagonal of P for two contrasts is d − l.
        let diagonal (gamma: Batch, delta: Batch) (otherGamma: Batch, otherDelta: Batch) =
            let mean (a: float[]) (b: float[]) =
                Array.map2 (fun x y -> 0.5 * (x + y)) a b

            if obj.ReferenceEquals(gamma, otherGamma) then
                gamma.Dot delta, gamma.Dot(batch.S.Times delta)
            else
                mean (gamma.Dot otherDelta) (otherGamma.Dot delta),
                mean (gamma.Dot(batch.S.Times otherDelta)) (otherGamma.Dot(batch.S.Times delta))

        let s, t = (gammaS, deltaS), (gammaT, deltaT)
        let d, l = diagonal s t

        let (ds, ls), (dt, lt) =
            if obj.ReferenceEquals(gammaS, gammaT) then
                (d, l), (d, l)
            else
                diagonal s s, diagonal t t

        let mutable mean, crossed, whole = 0.0, 0.0, 0.0

        for g in 0 .. d.Length - 1 do
            let copies = batch.Copies[g]
            mean <- mean + copies * (d[g] - l[g])
            crossed <- crossed + copies * (2.0 * d[g] * l[g] + ds[g] * lt[g] + dt[g] * ls[g])
            whole <- whole + copies * (d[g] * d[g] + ds[g] * dt[g])

        [| mean; whole - crossed; whole |]
        |> Array.iteri (fun k term -> sums.Scalars[k] <- sums.Scalars[k] + term)

        if sums.Products.Length > 0 then
            Batch.AddOuter(sums.Products[0], batch.Copies, batch.W, gammaS, batch.W, gammaT)

        if sums.Products.Length > 1 then
            Batch.AddOuter(sums.Products[1], batch.Copies, batch.U, deltaS, batch.U, deltaT)
            Batch.AddOuter(sums.Products[2], batch.Copies, batch.W, gammaS, batch.U, deltaT)
            Batch.AddOuter(sums.Products[3], batch.Copies, batch.U, deltaS, batch.W, gammaT)

    /// tr(P_ss P_tt) + tr(P_st P_st), for the low-rank parts alone.
    let private lowRank (model: WorkingModel) (products: Dense[]) : float =
        let trace (a: Dense) (b: Dense) =
            Vectors.Dot(a.Values, b.Transpose().Values)

        match products with
        | [| cc |] ->
            let turned = model.Omega.Times cc
            trace turned (model.Omega.Times(cc.Transpose())) + trace turned turned
        | _ ->
            let cc, yy, cy, yc = products[0], products[1], products[2], products[3]

            0.25
            * (2.0 * trace cc (yy.Transpose())
               + 2.0 * trace cy (yc.Transpose())
               + 2.0 * trace cc yy
               + trace cy cy
               + trace yc yc)

    /// The mean and variance of some elements of the contrasts' cr2 covariance. Unless it is exact, the variance is an
    /// upper bound that costs a p-th as much.
    let private moments
        (model: WorkingModel)
        (isExact: bool)
        (contrasts: float[][])
        (pairs: (int * int)[])
        : (float * float)[] =
        let size = model.Omega.Rows

        // The exact variance multiplies the coordinates of different units, so it needs all of them to be shared.
        let isExact = isExact && model.Leverage.Shared = size

        let products =
            if not isExact then 0
            elif model.IsSymmetric then 1
            else 4

        let directions =
            contrasts
            |> Array.map (fun contrast -> let v = Leverage.pull model.Leverage contrast in v, model.Omega.Times v)

        let start () =
            pairs
            |> Array.map (fun _ ->
                {
                    Scalars = Array.zeroCreate 3
                    Products = Array.init products (fun _ -> Dense(size, size))
                })

        let runs =
            Leverage.sumOver model.Batches start (fun sums ((leverages, _, _) as batch) ->
                Cancellation.Check()
                let each = directions |> Array.map (coordinates batch)

                pairs |> Array.iteri (fun k (s, t) -> add leverages sums[k] each[s] each[t]))

        Array.init pairs.Length (fun k ->
            let scalar (place: int) =
                runs |> Array.sumBy (fun run -> run[k].Scalars[place])

            let product (place: int) =
                runs
                |> Array.map (fun run -> run[k].Products[place])
                |> Array.reduce (fun a b -> a.Plus(1.0, b))

            let variance =
                if isExact then
                    scalar 1 + lowRank model (Array.init products product)
                else
                    scalar 2

            scalar 0, variance)

    /// The contrasts of one pass keep about this many numbers in their products.
    [<Literal>]
    let private NumbersInAPass = 150_000

    let private inAPass (model: WorkingModel) : int =
        max 1 (NumbersInAPass / model.Omega.Values.Length)

    /// The mean and variance of each contrast's cr2 variance.
    let momentsOfEach (model: WorkingModel) (isExact: bool) (contrasts: float[][]) : (float * float)[] =
        contrasts
        |> Array.chunkBySize (if isExact then inAPass model else 256)
        |> Array.collect (fun some -> moments model isExact some (Array.init some.Length (fun k -> k, k)))

    /// The degrees of freedom that match those moments, with so many units.
    let ofMoments (units: float) (mean: float, variance: float) : float =
        if variance > 0.0 then
            Math.Clamp(2.0 * mean * mean / variance, 1.0, max 1.0 units)
        else
            nan

    let private ofEach (model: WorkingModel) (isExact: bool) (contrasts: float[][]) : float[] =
        momentsOfEach model isExact contrasts
        |> Array.map (ofMoments model.Leverage.Count)

    /// From this many degrees of freedom, the lower bound gives the same interval to four digits or more.
    [<Literal>]
    let Plenty = 1e4

    /// (tr P)² / tr(P²) for each contrast.
    let freedom (model: WorkingModel) (contrasts: float[][]) : float[] =
        let found =
            if model.Leverage.Count > Plenty then
                ofEach model false contrasts
            else
                Array.zeroCreate contrasts.Length

        let few = Rows.where (fun k -> found[k] < Plenty) found.Length

        ofEach model true (Array.map (Array.get contrasts) few)
        |> Array.iteri (fun place exact -> found[few[place]] <- exact)

        found

    /// A lower bound for each, which is close wherever there are many more units than parameters.
    let leastFreedom (model: WorkingModel) (contrasts: float[][]) : float[] = ofEach model false contrasts

    /// The degrees of freedom of the Wishart distribution that has the total variance of the contrasts' covariance:
    /// Tipton and Pustejovsky's η, for their test HTZ.
    let wishart (model: WorkingModel) (contrasts: Dense) : float =
        let count = contrasts.Rows

        let pairs =
            [|
                for s in 0 .. count - 1 do
                    for t in 0..s -> s, t
            |]

        let expected = Dense(count, count)

        for (s, t), (mean, _) in Array.zip pairs (moments model false (Array.init count contrasts.RowAt) pairs) do
            expected[s, t] <- mean
            expected[t, s] <- mean

        let scales = expected.Diagonal() |> Array.map (fun variance -> 1.0 / sqrt variance)

        let scaling =
            Dense.OfRows(scales |> Array.mapi (fun k scale -> Vectors.Unit(count, k, scale)), count)

        let standard =
            MatrixFunctions.inverseRoot(scaling.Around expected).Times(scaling).Times contrasts

        let variances =
            pairs
            |> Array.chunkBySize (inAPass model)
            |> Array.collect (moments model true (Array.init count standard.RowAt))

        let inMatrix (s: int, t: int) (_: float, variance: float) =
            if s = t then variance else 2.0 * variance

        float (count * (count + 1)) / Array.sum (Array.map2 inMatrix pairs variances)
