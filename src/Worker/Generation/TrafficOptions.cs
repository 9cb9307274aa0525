namespace LHGstore.Worker.Generation;

/// <summary>The same options give the same stream, byte for byte.</summary>
internal sealed record TrafficOptions
{
    public const int MinAccounts = 100;

    /// <summary>Transfers in all, planted ones included. Cancels and flags come on top.</summary>
    public long Transfers { get; init; } = 100_000;

    /// <summary>The ordinary accounts. Planted schemes open new ones.</summary>
    public int Accounts { get; init; } = 10_000;

    public int Seed { get; init; } = 1;

    public DateTimeOffset Start { get; init; } = new(2026, 1, 1, 0, 0, 0, TimeSpan.Zero);

    /// <summary>The event time that the transfers are spread over, unless <see cref="Rate"/> is set.</summary>
    public TimeSpan Span { get; init; } = TimeSpan.FromDays(30);

    /// <summary>Transfers to a second of event time.</summary>
    public double? Rate { get; init; }

    /// <summary>Transfers from one planted scheme to the next. Unless set, 10,000, or fewer so that every kind fits.</summary>
    public long? SchemeEvery { get; init; }

    /// <summary>The number of the first account that a scheme opens. Unless set, the first above the ordinary ones.</summary>
    public long? FirstNewAccount { get; init; }

    /// <summary>
    /// An endless stream whose times follow the clock from <paramref name="now"/>, with a scheme every few seconds.
    /// </summary>
    public TrafficOptions Live(double rate, DateTimeOffset now) =>
        this with { Transfers = long.MaxValue, Start = now, Rate = rate, SchemeEvery = (long)(rate * 4) };
}
