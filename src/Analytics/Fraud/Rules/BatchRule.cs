using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>What a rule is built from. Each searching thread has its own.</summary>
internal sealed record RuleContext(RuleSettings Settings, LiveView View, Findings Findings);

/// <summary>
/// A rule that is searched from each new transfer. To add one, derive from this with a constructor that takes a
/// <see cref="RuleContext"/>: <see cref="CreateEnabled"/> finds it. Each thread has its own instance, so it may keep scratch space.
/// </summary>
internal abstract class BatchRule(RuleContext context, string name, bool isEnabled, TimeSpan window)
{
    private static readonly Type[] Kinds =
    [
        .. typeof(BatchRule).Assembly.GetTypes()
            .Where(type => type.IsSubclassOf(typeof(BatchRule)) && !type.IsAbstract)
            .OrderBy(type => type.Name, StringComparer.Ordinal),
    ];

    public string Name => name;

    /// <summary>Whether its subjects are suspects, and belong in one ring.</summary>
    public virtual bool FeedsRings => false;

    /// <summary>In microseconds.</summary>
    public long Window { get; } = window.Ticks / TimeSpan.TicksPerMicrosecond;

    protected LiveView View { get; } = context.View;

    private bool IsEnabled => isEnabled;

    public static BatchRule[] CreateEnabled(RuleContext context) =>
        [.. Kinds.Select(kind => Activator.CreateInstance(kind, context)).OfType<BatchRule>().Where(rule => rule.IsEnabled)];

    /// <summary>Calls <see cref="Report"/> for every subject that has a proof using this transfer, unless it <see cref="Stands"/>.</summary>
    public abstract void Search(in Link transfer);

    /// <summary>Whether a subject may have this many accounts.</summary>
    public abstract bool CanBeSubject(int accounts);

    /// <returns>One whole proof of the subject from transfers between two times, or null.</returns>
    public abstract int[]? Prove(ReadOnlySpan<int> subject, long from, long to);

    /// <summary>Whether live transfers that proved a subject under other settings still do under these.</summary>
    public virtual bool Accepts(int[] proof) => proof.Max(View.TimeOf) - proof.Min(View.TimeOf) <= Window;

    /// <summary>Proves a subject from any live transfers, the recent ones first: such a proof lasts longest.</summary>
    public int[]? ProveAfresh(ReadOnlySpan<int> subject)
    {
        var now = View.Ledger.Clock.Latest;
        for (var lookBack = Window + 1; now != EventClock.Unknown && lookBack < View.Ledger.Retention; lookBack *= 4)
        {
            if (Prove(subject, now - lookBack, long.MaxValue) is { } proof)
            {
                return proof;
            }
        }

        return Prove(subject, long.MinValue, long.MaxValue);
    }

    protected bool Stands(ReadOnlySpan<int> subject) => context.Findings.Stands(name, subject);

    protected void Report(ReadOnlySpan<int> subject, int[]? proof)
    {
        if (proof is not null)
        {
            context.Findings.Add(name, subject, proof);
        }
    }
}
