using RbmFunctional.Tables;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>The regression families and links, written <c>Family.Binomial(Link.Probit)</c>.</summary>
public static class Families
{
    extension(Family)
    {
        /// <summary>A normal response with variance φ/m. The default link is the identity.</summary>
        public static Family Gaussian(Link? link = null) => FSharp.Family.gaussian(link ?? Link.Identity);

        /// <summary>A 0/1 response, or a proportion of trials. The default link is the logit.</summary>
        public static Family Binomial(Link? link = null) => FSharp.Family.binomial(link ?? Link.Logit);

        /// <summary>Counts with variance μ. The default link is the log.</summary>
        public static Family Poisson(Link? link = null) => FSharp.Family.poisson(link ?? Link.Log);

        /// <summary>A positive response with variance φμ²/m. The default link is the inverse, as in R.</summary>
        public static Family Gamma(Link? link = null) => FSharp.Family.gamma(link ?? Link.Inverse);

        /// <summary>A positive response with variance φμ³/m. The default link is the inverse square, as in R.</summary>
        public static Family InverseGaussian(Link? link = null) =>
            FSharp.Family.inverseGaussian(link ?? Link.InverseSquare);

        /// <summary>Counts with variance μ + κμ². The default link is the log.</summary>
        public static Family NegativeBinomial(Link? link = null) => FSharp.Family.negativeBinomial(link ?? Link.Log);

        /// <summary>A fraction with variance μ(1 − μ)/(1 + φ). The default link is the logit.</summary>
        public static Family Beta(Link? link = null) => FSharp.Family.beta(link ?? Link.Logit);

        /// <summary>Variance φμ/m and no distribution. The default link is the log.</summary>
        public static Family QuasiPoisson(Link? link = null) => FSharp.Family.quasiPoisson(link ?? Link.Log);

        /// <summary>Variance φμ(1 − μ)/m and no distribution. The default link is the logit.</summary>
        public static Family QuasiBinomial(Link? link = null) => FSharp.Family.quasiBinomial(link ?? Link.Logit);

        /// <summary>Several categories, with linear log-odds of each against the first. <c>WithLevels</c> gives their order.</summary>
        public static Family Multinomial() => FSharp.Family.multinomial();

        /// <summary>Ordered categories, with P(Y ≤ k) = F(τₖ − η). The default link is the logit; text needs <c>WithLevels</c>.</summary>
        public static Family Ordinal(Link? link = null) => FSharp.Family.ordinal(link ?? Link.Logit);

        /// <summary>Poisson counts with extra zeros, whose log-odds are the predictor <c>zero</c>. The default link is the log.</summary>
        public static Family ZeroInflatedPoisson(Link? link = null) =>
            FSharp.Family.zeroInflatedPoisson(link ?? Link.Log);

        /// <summary>Negative binomial counts with extra zeros, whose log-odds are the predictor <c>zero</c>. The default link is the log.</summary>
        public static Family ZeroInflatedNegativeBinomial(Link? link = null) =>
            FSharp.Family.zeroInflatedNegativeBinomial(link ?? Link.Log);

        /// <summary>Survival times with log T = η + σε, for an extreme-value ε.</summary>
        public static Family Weibull() => FSharp.Family.weibull();

        /// <summary>Survival times with log T = η + σε, for a normal ε.</summary>
        public static Family Lognormal() => FSharp.Family.lognormal();

        /// <summary>Survival times with log T = η + σε, for a logistic ε.</summary>
        public static Family Loglogistic() => FSharp.Family.loglogistic();

        /// <summary>A normal response that is censored at these limits. A response that misses one only by rounding is at it.</summary>
        public static Family Tobit(double lower = double.NegativeInfinity, double upper = double.PositiveInfinity) =>
            FSharp.Family.tobit(lower, upper);

        /// <summary>Maxima with the generalised extreme value distribution, whose location is linear.</summary>
        public static Family Gev() => FSharp.Family.gev();
    }

    extension(Link)
    {
        /// <summary>log(μ / (1 − μ)).</summary>
        public static Link Logit => FSharp.Link.logit;

        /// <summary>Φ⁻¹(μ).</summary>
        public static Link Probit => FSharp.Link.probit;

        /// <summary>log(−log(1 − μ)).</summary>
        public static Link Cloglog => FSharp.Link.cloglog;

        /// <summary>tan(π (μ − ½)).</summary>
        public static Link Cauchit => FSharp.Link.cauchit;

        /// <summary>log μ.</summary>
        public static Link Log => FSharp.Link.log;

        /// <summary>μ.</summary>
        public static Link Identity => FSharp.Link.identity;

        /// <summary>1 / μ.</summary>
        public static Link Inverse => FSharp.Link.inverse;

        /// <summary>1 / μ².</summary>
        public static Link InverseSquare => FSharp.Link.inverseSquare;

        /// <summary>√μ.</summary>
        public static Link Sqrt => FSharp.Link.sqrt;

        /// <summary>A link from its function, which only finds starting values and limits, and its inverse.</summary>
        public static Link Create(string name, Func<double, double> link, Func<Expr, Expr> inverse) =>
            FSharp.Link.create(name, Function(link), Function(inverse));

        /// <summary>A link from its function of <c>mu</c> and its inverse in <c>eta</c>, both in R's notation.</summary>
        public static Link Parse(string link, string inverse)
        {
            (Syntax forward, Syntax backward) = (Parser.Parse(link), Parser.Parse(inverse));
            static Expr At(Syntax syntax, string name, Expr value) =>
                new Translator(new Dictionary<string, Expr> { [name] = value }).Translate(syntax);
            return Link.Create(link, mu => At(forward, "mu", mu).ToArray()[0], eta => At(backward, "eta", eta));
        }
    }
}
