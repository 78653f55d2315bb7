<?xml version="1.0" encoding="UTF-8"?>
<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><EncodingType>url</EncodingType><IsTruncated>true</IsTruncated>
<NextContinuationToken>a&amp;b</NextContinuationToken>
<Contents><Key>a+b/%C3%A9.h5</Key><LastModified>2024-01-01T00:00:00.000Z</LastModified><ETag>&quot;1&quot;</ETag><Size>7</Size></Contents>
<Contents><Key>a-b/c</Key></Contents><Contents><Key>a.h5</Key></Contents><Contents><Key><![CDATA[a/b]]></Key></Contents>
<CommonPrefixes><Prefix>b/</Prefix></CommonPrefixes></ListBucketResult>
