/// The tails and quantiles of the normal, t, chi-squared and F distributions. Infinite degrees of freedom give the first of each pair.
module internal RbmFunctional.Core.Tails

open System
open MathNet.Numerics
open MathNet.Numerics.Distributions
open RbmFunctional.Engine

/// The tail of a chi-squared statistic, or of its F counterpart.
let pValue (statistic: float) (restrictions: int) (freedom: float) : float =
    if Double.IsNaN statistic then
        nan
    elif Double.IsPositiveInfinity statistic then
        0.0
    elif Double.IsInfinity freedom then
        SpecialFunctions.GammaUpperRegularized(float restrictions / 2.0, max statistic 0.0 / 2.0)
    else
        let share = freedom / (freedom + max statistic 0.0)
        SpecialFunctions.BetaRegularized(freedom / 2.0, float restrictions / 2.0, share)

let twoSided (z: float) (freedom: float) : float =
    if Double.IsNaN z || Double.IsNaN freedom then
        nan
    elif Double.IsInfinity freedom then
        2.0 * NormalTail.Cdf(-abs z)
    else
        pValue (z * z) 1 freedom

/// From this many degrees of freedom, the expansion of t about the normal quantile is exact to rounding.
[<Literal>]
let private NearlyNormal = 1e4

let private expansion (z: float) (freedom: float) : float =
    let s = z * z

    z
    * (1.0
       + ((s + 1.0) / 4.0
          + ((5.0 * s * s + 16.0 * s + 3.0) / 96.0
             + (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0 / freedom)
            / freedom)
         / freedom)

/// Math.NET's own inverse searches only up to 800. The logarithm of the tail is concave in log t, so Newton's method
/// converges on that scale from any start.
let private student (level: float) (freedom: float) : float =
    let rec refine (t: float) (steps: int) =
        let tail = twoSided t freedom

        let step =
            log (tail / (1.0 - level)) * tail
            / (2.0 * t * StudentT.PDF(0.0, 1.0, freedom, t))

        if abs step < 1e-9 || steps = 0 then
            t * exp step
        else
            refine (t * exp (min step 20.0)) (steps - 1)

    let z = Normal.InvCDF(0.0, 1.0, 0.5 + level / 2.0)

    if freedom >= NearlyNormal then
        expansion z freedom
    elif freedom > 0.0 then
        refine (expansion z (max freedom 2.0)) 100
    else
        nan

/// The multiple of a standard error that an interval reaches. The usual one is known without loading Math.NET.
let quantile (level: float) (freedom: float) : float =
    if level = 0.95 && Double.IsInfinity freedom then
        1.959963984540054
    else
        student level freedom

/// A probability moved by a margin, to first order, on the scale of its log-odds. It stays between 0 and 1.
let shareLimit (share: float) (margin: float) : float =
    share / (share + (1.0 - share) * exp (-margin / (share * (1.0 - share))))

/// Degrees of freedom as results state them: null for a normal pivot.
let stated (freedom: float) : Nullable<float> =
    if Double.IsFinite freedom then
        Nullable freedom
    else
        Nullable()

/// `quantile` for many degrees of freedom, which are often all alike.
let quantiles (level: float) (freedoms: float[]) : float[] =
    let first = lazy (quantile level freedoms[0])

    freedoms
    |> Array.map (fun each ->
        if each = freedoms[0] then
            first.Value
        else
            quantile level each)
