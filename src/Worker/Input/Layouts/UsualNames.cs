namespace LHGstore.Worker.Input.Layouts;

/// <summary>What fields are usually called, likeliest first, as <see cref="ColumnIndex.Fold"/> spells them.</summary>
internal static class UsualNames
{
    private static readonly string[] AccountWords =
    [
        "account", "accountid", "accountnumber", "accountno", "accountiban", "acct", "acctid", "iban", "id", "address",
        "wallet", "walletid", "userid", "customerid", "", "name",
    ];

    private static readonly string[] TransferWords = ["transaction", "transfer", "payment", "txn", "tx", "trx", "tran", "trans"];

    public static string[] From { get; } =
        ["from", .. Combine(["from", "sender", "payer", "debtor", "originator", "remitter", "source", "src", "origin", "orig"], AccountWords),
            "accountfrom", "debitaccount", "nameorig"];

    public static string[] To { get; } =
        ["to", .. Combine(["to", "receiver", "recipient", "payee", "creditor", "beneficiary", "bene",
            "target", "destination", "dest", "dst"], AccountWords),
            "accountto", "creditaccount", "namedest"];

    /// <summary>Names that as often mean a channel or a country, so are not believed beside a plain <c>from</c> or <c>to</c>.</summary>
    public static string[] Vague { get; } = ["source", "origin", "target", "destination"];

    public static string[] Id { get; } =
        ["id", .. Combine(TransferWords, ["id", "uuid"]), "uuid", "uetr"];

    public static string[] Amount { get; } =
        ["amount", .. Combine(TransferWords, ["amount", "amt"]), "amountvalue", "amountamount", "amountpaid", "amt", "baseamt", "value", "sum"];

    public static string[] Currency { get; } =
        ["currency", "currencycode", "ccy", .. Combine([.. TransferWords, "amount"], ["currency"]), "asset"];

    public static string[] Time { get; } =
    [
        "time", "timestamp", "datetime", .. Combine([.. TransferWords, "event", "booking"], ["time", "timestamp", "datetime"]),
        "ts", "occurredat", "executedat", "bookedat", "createdat", "createtime", "created", "blocktimestamp", "timeutc", "timestamputc",
        "timestampms", "datetimeutc", "when",
    ];

    public static string[] Date { get; } =
        ["date", .. Combine([.. TransferWords, "booking", "posting", "value"], ["date"]), "dateutc", "step"];

    private static IEnumerable<string> Combine(string[] firsts, string[] seconds) =>
        seconds.SelectMany(second => firsts.Select(first => first + second));
}
