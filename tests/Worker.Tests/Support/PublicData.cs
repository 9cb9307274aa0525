namespace LHGstore.Worker.Tests.Support;

/// <summary>A folder of public data, its files, the results expected of them, and the settings to read them with.</summary>
public sealed class PublicData : TheoryData<string, string, string, string>
{
    private const string Ethereum = "Input:Fields:Id=transaction_hash+log_index;Input:Fields:From=from_address;Input:Fields:To=to_address;"
        + "Input:Fields:Amount=value;Input:Fields:Currency=token_address;Input:Fields:Time=block_timestamp";

    private const string NoFans = "Rules:FanIn:Enabled=false;Rules:FanOut:Enabled=false;Rules:ScatterGather:Enabled=false;";
    private const string PathsOnly = NoFans + "Rules:Cycle:Enabled=false;";

    public PublicData()
    {
        Add("ethereum-etl", "token_transfers.jsonl", "expected.jsonl", "");
        Add("ethereum-etl", "token_transfers.jsonl", "expected.jsonl", Ethereum);
        Add("ethereum-etl", "token_transfers.jsonl flags.jsonl", "expected-paths.jsonl", PathsOnly);
        Add("ethereum-etl", "token_transfers.jsonl flags.jsonl", "expected-paths.jsonl", PathsOnly + Ethereum);
        Add("ibm-aml", "transfers.csv", "expected.jsonl", "");
        Add("ibm-aml", "HI-Small_Patterns.txt", "expected.jsonl", "");
        Add("ibm-aml", "transfers.csv", "expected.jsonl",
            "Input:Fields:From=#2+#3;Input:Fields:To=#4+#5;Input:Fields:Amount=Amount Paid;Input:Fields:Currency=#9;Input:Fields:Time=#1");
        Add("ibm-aml", "transfers.csv", "expected-wide.jsonl", "Rules:Cycle:MinLength=2;Rules:Cycle:Ordered=false;"
            + "Rules:FanIn:MinCounterparties=3;Rules:FanOut:MinCounterparties=3;Rules:ScatterGather:MinIntermediaries=2");
        Add("amlsim", "transactions.csv", "expected.jsonl", "");
        Add("amlsim", "transactions.csv", "expected-planted.jsonl", NoFans + "Rules:Ring:Enabled=false;Rules:Cycle:Ordered=false;"
            + "Rules:Cycle:MaxLength=6;Rules:Cycle:Window=150d;Rules:Cycle:AmountTolerance=0.01;"
            + "Input:Fields:From=sourceNodeId;Input:Fields:To=targetNodeId;Input:Fields:Amount=value;Input:Fields:Time=time;Input:TimeUnit=d");
        Add("finbench", "transfers.csv", "expected.jsonl", "");
        Add("finbench", "transfers.csv", "expected.jsonl",
            "Input:Fields:From=fromId;Input:Fields:To=toId;Input:Fields:Amount=amount;Input:Fields:Time=createTime;Input:TimeUnit=ms");
        Add("tangle", "events.jsonl", "expected.jsonl",
            "Rules:Cycle:MaxLength=6;Rules:FanIn:MinCounterparties=5;Rules:FanOut:MinCounterparties=5;Rules:ScatterGather:MinIntermediaries=2");
    }
}
