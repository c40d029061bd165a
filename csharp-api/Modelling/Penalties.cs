namespace RbmFunctional;

/// <summary>The penalties from which all others are made by adding and scaling, written <c>Penalty.Jeffreys</c>.</summary>
public static class Penalties
{
    extension(Penalty)
    {
        /// <summary>−½ tr(j⁻¹e) for an objective; the adjustment A for equations.</summary>
        public static Penalty BiasReducing => FSharp.Penalty.biasReducing;

        /// <summary>The log-determinant of the information: the expected one where the model declares it, else j.</summary>
        public static Penalty Jeffreys => FSharp.Penalty.jeffreys;

        /// <summary>−½ Σθ² over the named parameters. With no names: all, apart from a regression's intercept and dispersion.</summary>
        public static Penalty Ridge(params IEnumerable<string> names) => FSharp.Penalty.ridge(names);

        /// <summary>An expression in the parameters, added once to the objective; its gradient is added to equations.</summary>
        public static Penalty Term(Expr expression) => FSharp.Penalty.term(expression);

        /// <summary>
        /// A penalty made from the quantities of the method at θ: a vector that joins the equations and, if that is a gradient, the
        /// value that joins the objective.
        /// </summary>
        public static Penalty Create(
            string name,
            Func<Evaluation, IEnumerable<double>> gradient,
            Func<Evaluation, double>? value = null
        ) =>
            FSharp.Penalty.create(
                name,
                Interop.Optional(value is null ? null : Interop.Function(value)),
                Interop.Function(gradient)
            );

        /// <summary>One expression in the parameters for each equation, added once to its sum.</summary>
        public static Penalty Vector(params IEnumerable<Expr> expressions) => FSharp.Penalty.vector(expressions);
    }
}
