namespace LHGstore.Worker.Input.Layouts;

/// <summary>A public data set that is recognised by its columns.</summary>
/// <param name="Name">What users call it.</param>
/// <param name="Fields">Its mapping. All of these must be present, except the time.</param>
/// <param name="TimeUnit">What its times count.</param>
/// <param name="Mark">A further column that tells it from a look-alike.</param>
internal sealed record KnownLayout(string Name, FieldSettings Fields, TimeUnit TimeUnit = TimeUnit.Auto, string? Mark = null)
{
    /// <summary>The header that IBM's patterns file lacks.</summary>
    public static string[] IbmColumns { get; } =
    [
        "Timestamp", "From Bank", "Account", "To Bank", "Account", "Amount Received", "Receiving Currency", "Amount Paid",
        "Payment Currency", "Payment Format", "Is Laundering",
    ];

    private static readonly FieldSettings Steps = new() { From = "nameOrig", To = "nameDest", Amount = "amount", Time = "step" };

    private static readonly FieldSettings Ethereum =
        new() { From = "from_address", To = "to_address", Amount = "value", Time = "block_timestamp" };

    public static IReadOnlyList<KnownLayout> All { get; } =
    [
        new("IBM AML", new()
        {
            From = "From Bank+Account", To = "To Bank+Account.1", Amount = "Amount Paid", Currency = "Payment Currency", Time = "Timestamp",
        }),
        new("AMLSim", new() { From = "sourceNodeId", To = "targetNodeId", Amount = "value", Time = "time" }, TimeUnit.D),
        new("AMLSim", new()
        {
            Id = "TX_ID", From = "SENDER_ACCOUNT_ID", To = "RECEIVER_ACCOUNT_ID", Amount = "TX_AMOUNT", Time = "TIMESTAMP",
        }, TimeUnit.D, Mark: "ALERT_ID"),
        new("AMLSim", Steps, TimeUnit.D, Mark: "alertID"),
        new("PaySim", Steps, TimeUnit.H),
        new("LDBC FinBench", new() { From = "fromId", To = "toId", Amount = "amount", Time = "createTime" }, Mark: "createTime"),
        new("ethereum-etl token transfers", Ethereum with { Id = "transaction_hash+log_index", Currency = "token_address" }),
        new("ethereum-etl transactions", Ethereum with { Id = "hash" }),
    ];

    public bool Fits(ColumnIndex columns) =>
        new[] { Fields.From, Fields.To, Fields.Amount, Fields.Id, Fields.Currency, Mark }.All(
            field => field is null || columns.Resolve(field).Length > 0);
}
